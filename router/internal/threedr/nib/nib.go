// Package nib is the Node Information Base: what every node has said of itself, and the cheapest
// paths through it.
package nib

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/router/internal/threedr/wire"
)

// MaxPages is the most pages that a fragment has.
const MaxPages = 8

const (
	// maxSize bounds the records' data, with recordCost more for each. It holds 5,000 nodes.
	maxSize    = 4 << 20
	recordCost = 160
)

// ErrFull means that the base holds as much as it may.
var ErrFull = errors.New("the NIB is full")

type record struct {
	wire.Record
	sum uint32
}

// Entry is all that is known of one node.
type Entry struct {
	ID mac.Addr
	wire.Facts
	// Path is how the node is reached, as of the last call of Route.
	Path Path

	records []record  // sorted by key
	needed  time.Time // when it arrived, or was last reachable
}

// Base holds the entries.
type Base struct {
	entries map[mac.Addr]*Entry
	size    int
	hashes  [wire.Buckets]uint64
}

// New returns an empty Base.
func New() *Base { return &Base{entries: map[mac.Addr]*Entry{}} }

// Len is the number of entries.
func (b *Base) Len() int { return len(b.entries) }

// Entry returns the node's entry, or nil.
func (b *Base) Entry(id mac.Addr) *Entry { return b.entries[id] }

// Entries returns all, sorted by ID.
func (b *Base) Entries() []*Entry {
	return slices.SortedFunc(maps.Values(b.entries), byID)
}

// Records returns the entry's records.
func (e *Entry) Records() []wire.Record {
	records := make([]wire.Record, len(e.records))
	for i, r := range e.records {
		records[i] = r.Record
	}
	return records
}

// Hears reports whether the node announces a link with another on the medium, and not as failing.
func (e *Entry) Hears(id mac.Addr, medium wire.Medium) bool {
	cost, _ := e.costTo(id, medium)
	return cost != wire.FailingCost
}

func (e *Entry) find(key wire.Key) (int, bool) {
	return slices.BinarySearchFunc(e.records, key, func(r record, key wire.Key) int { return r.Compare(key) })
}

// Get returns the record with that key.
func (b *Base) Get(key wire.Key) (wire.Record, bool) {
	if e := b.entries[key.Node]; e != nil {
		if i, ok := e.find(key); ok {
			return e.records[i].Record, true
		}
	}
	return wire.Record{}, false
}

// Put stores a copy of r in place of any record with its key, unless r is malformed.
func (b *Base) Put(r wire.Record, now time.Time) error {
	if r.Fragment < wire.Full || r.Fragment > wire.Context || r.Page >= MaxPages || len(r.Data) > wire.MaxRecordData {
		return fmt.Errorf("no entry has a fragment %d, page %d of %d bytes", r.Fragment, r.Page, len(r.Data))
	}
	if err := new(wire.Facts).Add(r.Data); err != nil {
		return err
	}
	if b.size+recordCost+len(r.Data) > maxSize {
		// Made-up nodes are unreachable, and must not keep real ones out.
		b.Expire(now.Add(1))
	}
	e := b.entries[r.Node]
	if e == nil {
		e = &Entry{ID: r.Node, needed: now}
	}
	i, replaces := e.find(r.Key)
	growth := recordCost + len(r.Data)
	if replaces {
		growth = len(r.Data) - len(e.records[i].Data)
	}
	if b.size+growth > maxSize {
		return ErrFull
	}
	if !replaces {
		e.records = slices.Insert(e.records, i, record{})
	}
	r.Data = bytes.Clone(r.Data)
	e.records[i] = record{r, r.Version().Sum}
	b.entries[r.Node] = e
	b.size += growth
	e.Facts = wire.Facts{}
	for _, stored := range e.records {
		_ = e.Add(stored.Data) // checked when it was stored
	}
	return nil
}

// Expire drops the nodes that have been unreachable since before the limit, and reports whether
// other unreachable ones remain.
func (b *Base) Expire(limit time.Time) (remain bool) {
	for id, e := range b.entries {
		switch {
		case e.Path.Reachable:
		case e.needed.Before(limit):
			for _, r := range e.records {
				b.size -= recordCost + len(r.Data)
			}
			delete(b.entries, id)
		default:
			remain = true
		}
	}
	return remain
}

// Bucket is the part of a digest that covers the node.
func Bucket(id mac.Addr) int { return int(mix(number(wire.Key{Node: id})) % wire.Buckets) }

// Digest sums up what the reachable nodes said, as of the last call of Route. Two neighbours agree
// on it whatever each remembers of nodes that are gone. The salt keeps a collision from lasting.
func (b *Base) Digest(salt uint16) wire.Digest {
	var digest wire.Digest
	for i, hash := range b.hashes {
		digest[i] = salted(hash, salt)
	}
	return digest
}

// Summarize lists what is held in a bucket.
func (b *Base) Summarize(bucket uint8, salt uint16) wire.Summary {
	summary := wire.Summary{Bucket: bucket, Salt: salt}
	for _, e := range b.inBucket(bucket) {
		for _, r := range e.records {
			summary.Hashes = append(summary.Hashes, salted(r.hash(), salt))
		}
	}
	return summary
}

// Lacking returns the records that are missing from asker's summary. Of unreachable nodes, only the
// asker's own are offered: the others would never die out.
func (b *Base) Lacking(asker mac.Addr, summary wire.Summary) []wire.Record {
	var lacking []wire.Record
	for _, e := range b.inBucket(summary.Bucket) {
		for _, r := range e.records {
			if (e.Path.Reachable || e.ID == asker) && !slices.Contains(summary.Hashes, salted(r.hash(), summary.Salt)) {
				lacking = append(lacking, r.Record)
			}
		}
	}
	return lacking
}

func (b *Base) inBucket(bucket uint8) []*Entry {
	var entries []*Entry
	for id, e := range b.entries {
		if Bucket(id) == int(bucket) {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, byID)
	return entries
}

func byID(x, y *Entry) int { return x.ID.Compare(y.ID) }

// hash leaves the sequence number out, so that a periodic flood is no news.
func (r record) hash() uint64 { return mix(mix(number(r.Key)) + uint64(r.sum)) }

func salted(hash uint64, salt uint16) uint16 { return uint16(mix(hash + uint64(salt))) }

func number(key wire.Key) uint64 {
	bytes := [8]byte{6: uint8(key.Fragment), 7: key.Page}
	copy(bytes[:], key.Node[:])
	return binary.BigEndian.Uint64(bytes[:])
}

// mix is the finaliser of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
