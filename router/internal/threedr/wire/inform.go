package wire

import (
	"bytes"
	"hash/fnv"
	"slices"

	"github.com/3drlab/3drlab/internal/mac"
)

// InformKind says what an Inform's Data is.
type InformKind uint8

// The kinds of Inform.
const (
	InformReply InformKind = iota // Summaries, in answer to a digest that differs
	InformWarn                    // one Record's data, flooded
	InformNIB                     // Records, for a neighbour that lacks them
	InformSpare                   // the neighbours that need not repeat a Bundle
)

// Fragment names a part of a node's entry.
type Fragment uint8

// The fragments.
const (
	Full Fragment = iota + 1
	Profile
	Capabilities
	Context
)

// Inform carries the NIB.
type Inform struct {
	Kind     InformKind
	Fragment Fragment
	Interval uint8 // seconds between periodic floods
	Page     uint8
	Bundle   uint8 // ties floods to the InformSpare before them; 0 if there is none
	Data     []byte
}

const (
	informSize  = 6
	maxData     = MaxDatagram - headerSize - informSize
	keySize     = 8
	summarySize = 3

	informItem = 1 // the TLV type of a Record or a Summary
)

// MaxRecordData is the most Data with which a Record fits any kind of Inform.
const MaxRecordData = maxData - tlvOverhead - keySize - 2

func (Inform) messageType() uint8 { return typeInform }

func (i Inform) appendTo(b []byte) []byte {
	return append(append(b, uint8(i.Kind), uint8(i.Fragment), i.Interval, i.Page, i.Bundle, 0), i.Data...)
}

func decodeInform(b []byte) (Inform, error) {
	if len(b) < informSize {
		return Inform{}, errTruncated
	}
	return Inform{Kind: InformKind(b[0]), Fragment: Fragment(b[1]), Interval: b[2], Page: b[3], Bundle: b[4], Data: b[informSize:]}, nil
}

// MaxSpared is how many nodes fit an InformSpare.
const MaxSpared = 128

// Spare tells nodes that they are not among the relays of a bundle of floods.
func Spare(bundle uint8, nodes []mac.Addr) Inform {
	var list []byte
	for _, node := range nodes {
		list = append(list, node[:]...)
	}
	return Inform{Kind: InformSpare, Bundle: bundle, Data: appendTLV(nil, informItem, list)}
}

// Spares reports whether the Data of an InformSpare names the node.
func Spares(data []byte, node mac.Addr) (named bool, err error) {
	err = readTLVs(data, func(kind uint8, value []byte) bool {
		if kind != informItem {
			return true
		}
		for id := range slices.Chunk(value, len(node)) {
			named = named || bytes.Equal(id, node[:])
		}
		return len(value)%len(node) == 0
	})
	return named && err == nil, err
}

// Key names a Record.
type Key struct {
	Node     mac.Addr
	Fragment Fragment
	Page     uint8
}

// Compare orders keys as their bytes.
func (k Key) Compare(other Key) int {
	var a, b [keySize]byte
	return bytes.Compare(k.appendTo(a[:0]), other.appendTo(b[:0]))
}

func (k Key) appendTo(b []byte) []byte {
	return append(append(b, k.Node[:]...), uint8(k.Fragment), k.Page)
}

func readKey(b []byte) Key { return Key{mac.Addr(b), Fragment(b[6]), b[7]} }

// Record is the unit of flooding: one page of one fragment of a node's entry.
type Record struct {
	Key
	Seq  uint16
	Data []byte // encoded Facts
}

// Version identifies what r says.
func (r Record) Version() Version {
	hash := fnv.New32a()
	hash.Write(r.Data)
	return Version{r.Seq, hash.Sum32()}
}

// Version orders the Records of one Key. The checksum tells apart two that a node numbered alike
// before and after a restart.
type Version struct {
	Seq uint16
	Sum uint32
}

// After reports whether v replaces other.
func (v Version) After(other Version) bool {
	if v.Seq == other.Seq {
		return v.Sum > other.Sum
	}
	return SeqAfter(v.Seq, other.Seq)
}

// PackRecords spreads records over as many Informs as it takes for each to fit a datagram.
func PackRecords(records []Record) []Inform {
	var informs []Inform
	var value []byte
	for _, r := range records {
		value = append(be.AppendUint16(r.appendTo(value[:0]), r.Seq), r.Data...)
		informs = pack(informs, Inform{Kind: InformNIB, Fragment: Full}, value)
	}
	return informs
}

// ReadRecords reads the Data of an InformNIB, into which the records point.
func ReadRecords(data []byte) ([]Record, error) {
	var records []Record
	err := readTLVs(data, func(kind uint8, value []byte) bool {
		if kind != informItem {
			return true
		}
		if len(value) < keySize+2 {
			return false
		}
		records = append(records, Record{readKey(value), be.Uint16(value[keySize:]), value[keySize+2:]})
		return true
	})
	return records, err
}

// Summary lists what its sender holds in one bucket, as a hash of each record.
type Summary struct {
	Bucket uint8
	Salt   uint16
	Hashes []uint16
}

// PackSummaries spreads summaries over Informs that each fit a datagram. One too long for that is
// cut short, which only makes the answer repeat some records.
func PackSummaries(summaries []Summary) []Inform {
	const maxHashes = (maxData - tlvOverhead - summarySize) / 2
	var informs []Inform
	for _, s := range summaries {
		value := be.AppendUint16([]byte{s.Bucket}, s.Salt)
		for _, hash := range s.Hashes[:min(len(s.Hashes), maxHashes)] {
			value = be.AppendUint16(value, hash)
		}
		informs = pack(informs, Inform{Kind: InformReply}, value)
	}
	return informs
}

// ReadSummaries reads the Data of an InformReply.
func ReadSummaries(data []byte) ([]Summary, error) {
	var summaries []Summary
	err := readTLVs(data, func(kind uint8, value []byte) bool {
		if kind != informItem {
			return true
		}
		if len(value) < summarySize || (len(value)-summarySize)%2 != 0 || len(summaries) == Buckets {
			return false
		}
		s := Summary{Bucket: value[0], Salt: be.Uint16(value[1:])}
		for hash := range slices.Chunk(value[summarySize:], 2) {
			s.Hashes = append(s.Hashes, be.Uint16(hash))
		}
		summaries = append(summaries, s)
		return true
	})
	return summaries, err
}

// pack adds an item to the last of informs, or to a copy of empty where that is full.
func pack(informs []Inform, empty Inform, value []byte) []Inform {
	if len(informs) == 0 || len(informs[len(informs)-1].Data)+tlvOverhead+len(value) > maxData {
		informs = append(informs, empty)
	}
	last := &informs[len(informs)-1]
	last.Data = appendTLV(last.Data, informItem, value)
	return informs
}
