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
	InformReply InformKind = iota // a Summary, in answer to a digest that differs
	InformWarn                    // one Record's data, flooded
	InformNIB                     // Records, for a neighbour that lacks them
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
	Data     []byte
}

const (
	informSize = 6
	maxData    = MaxDatagram - headerSize - informSize
	keySize    = 8
	heldSize   = keySize + 6

	nibRecord    = 1
	summaryScope = 1
	summaryHeld  = 2
)

// MaxRecordData is the most Data with which a Record fits any kind of Inform.
const MaxRecordData = maxData - tlvOverhead - keySize - 2

func (Inform) messageType() uint8 { return typeInform }

func (i Inform) appendTo(b []byte) []byte {
	return append(append(b, uint8(i.Kind), uint8(i.Fragment), i.Interval, i.Page, 0, 0), i.Data...)
}

func decodeInform(b []byte) (Inform, error) {
	if len(b) < informSize {
		return Inform{}, errTruncated
	}
	return Inform{Kind: InformKind(b[0]), Fragment: Fragment(b[1]), Interval: b[2], Page: b[3], Data: b[informSize:]}, nil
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
		if len(informs) == 0 || len(informs[len(informs)-1].Data)+tlvOverhead+len(value) > maxData {
			informs = append(informs, Inform{Kind: InformNIB, Fragment: Full})
		}
		last := &informs[len(informs)-1]
		last.Data = appendTLV(last.Data, nibRecord, value)
	}
	return informs
}

// ReadRecords reads the Data of an InformNIB, into which the records point.
func ReadRecords(data []byte) ([]Record, error) {
	var records []Record
	err := readTLVs(data, func(kind uint8, value []byte) bool {
		if kind != nibRecord {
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

// Held is a Record without its data.
type Held struct {
	Key
	Version
}

// Summary lists all that its sender holds in some buckets, with keys above After and up to Last.
type Summary struct {
	Buckets     uint16 // a bit for each
	After, Last Key
	Held        []Held
}

// PackSummary spreads held, which is sorted, over Informs that each stand alone and fit a datagram.
func PackSummary(buckets uint16, held []Held) []Inform {
	const perInform = (maxData - 2*tlvOverhead - 2 - 2*keySize) / heldSize
	var informs []Inform
	for after := (Key{}); len(informs) == 0 || len(held) > 0; {
		part := held[:min(len(held), perInform)]
		held = held[len(part):]
		last := Key{mac.Broadcast, 0xff, 0xff}
		if len(held) > 0 {
			last = part[len(part)-1].Key
		}
		list := make([]byte, 0, len(part)*heldSize)
		for _, h := range part {
			list = be.AppendUint32(be.AppendUint16(h.appendTo(list), h.Seq), h.Sum)
		}
		scope := last.appendTo(after.appendTo(be.AppendUint16(nil, buckets)))
		informs = append(informs, Inform{Kind: InformReply, Data: appendTLV(appendTLV(nil, summaryScope, scope), summaryHeld, list)})
		after = last
	}
	return informs
}

// ReadSummary reads the Data of an InformReply.
func ReadSummary(data []byte) (Summary, error) {
	var s Summary
	err := readTLVs(data, func(kind uint8, value []byte) bool {
		switch kind {
		case summaryScope:
			if len(value) < 2+2*keySize {
				return false
			}
			s.Buckets, s.After, s.Last = be.Uint16(value), readKey(value[2:]), readKey(value[2+keySize:])
		case summaryHeld:
			if len(value)%heldSize != 0 {
				return false
			}
			for b := range slices.Chunk(value, heldSize) {
				s.Held = append(s.Held, Held{readKey(b), Version{be.Uint16(b[keySize:]), be.Uint32(b[keySize+2:])}})
			}
		}
		return true
	})
	return s, err
}
