package topology

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

const (
	maxCount        = 1_000_000
	maxMeasureName  = 200
	maxMeasureTime  = 24 * time.Hour
	maxTransferSize = 1 << 40
	maxPayload      = 65507 // what an IPv4 packet holds after a UDP or an ICMP header
	minDatagram     = 16    // iperf3's own header
)

// measureDraft is a [[measure]] being checked.
type measureDraft struct {
	Measure
	table  *value
	expect []*value
}

var measureKeys = keyTable[measureDraft]{
	field("name", label(maxMeasureName), func(d *measureDraft) *string { return &d.Name },
		"its name in the results"),
	field("kind", keyword[string](nil, MeasurePing, MeasureTCP, MeasureUDP), func(d *measureDraft) *string { return &d.Kind },
		"ping, tcp or udp").needed(),
	field("from", referenceType, func(d *measureDraft) *string { return &d.From },
		"the node that sends").needed(),
	field("to", referenceType, func(d *measureDraft) *string { return &d.To },
		"the node that receives").needed(),
	field("count", integer(1, maxCount), func(d *measureDraft) *int { return &d.Count },
		"the number of pings or transfers"),
	field("interval", duration(time.Millisecond, maxMeasureTime), func(d *measureDraft) *time.Duration { return &d.Interval },
		"the time between pings").onlyFor(MeasurePing),
	field("timeout", duration(time.Millisecond, maxMeasureTime), func(d *measureDraft) *time.Duration { return &d.Timeout },
		"the wait for a reply, or for a whole transfer"),
	field("size", size(1, maxPayload), func(d *measureDraft) *int { return &d.Size },
		"the payload of a ping or a datagram").onlyFor(MeasurePing, MeasureUDP),
	field("bytes", size[int64](1, maxTransferSize), func(d *measureDraft) *int64 { return &d.Bytes },
		"how much each transfer sends").onlyFor(MeasureTCP, MeasureUDP),
	field("duration", duration(time.Millisecond, maxMeasureTime), func(d *measureDraft) *time.Duration { return &d.Duration },
		"how long each transfer sends").onlyFor(MeasureTCP, MeasureUDP),
	field("rate", rateType, func(d *measureDraft) *int64 { return &d.Rate },
		"the offered load").onlyFor(MeasureTCP, MeasureUDP),
	field("expect", expectType, func(d *measureDraft) *[]*value { return &d.expect },
		"bounds on the results, by metric"),
}

var measureDefaults = map[string]Measure{
	MeasurePing: {Count: 10, Interval: 200 * time.Millisecond, Timeout: 2 * time.Second, Size: 56},
	MeasureTCP:  {Count: 1, Duration: 5 * time.Second},
	MeasureUDP:  {Count: 1, Duration: 5 * time.Second, Size: 1472, Rate: 10e6},
}

func (c *checker) readMeasures() {
	lines := make(map[string]int) // by name, in lower case
	for _, table := range tables(c.report, c.top.measures, "[[measure]]") {
		m := c.readMeasure(table)
		if m.Name != "" {
			if line := lines[strings.ToLower(m.Name)]; line > 0 {
				c.addf(table.lineOf("name"), "name: the measure on line %d is also called %q", line, m.Name)
			}
			lines[strings.ToLower(m.Name)] = table.line
		}
		c.measures = append(c.measures, m)
	}
	uses := make(map[string]int) // of each default name
	for i := range c.measures {
		m := &c.measures[i]
		base := m.Kind + "-" + m.From + "-" + m.To
		for m.Name == "" {
			name := base
			if uses[base]++; uses[base] > 1 {
				name = fmt.Sprintf("%s-%d", base, uses[base])
			}
			if lines[strings.ToLower(name)] == 0 {
				m.Name, lines[strings.ToLower(name)] = name, -1
			}
		}
	}
}

func (c *checker) readMeasure(table *value) Measure {
	d := &measureDraft{table: table}
	measureKeys.decode(c.report, "a measure", table, d)
	d.From, d.To = c.measureEnd(table, "from", d.From), c.measureEnd(table, "to", d.To)
	if d.From != "" && d.From == d.To {
		c.addf(table.lineOf("to"), "to: %q is also the sender; a measure needs two nodes", d.To)
	}
	if d.Kind == "" {
		return d.Measure
	}
	measureKeys.refuseForeign(c.report, table, d.Kind, "measure")
	d.fillDefaults()
	switch {
	case table.good("bytes") && table.good("duration"):
		c.addf(max(table.lineOf("bytes"), table.lineOf("duration")), `a transfer ends after "bytes" or after "duration"; remove one`)
	case d.Kind != MeasurePing && table.good("timeout") && table.good("duration") == table.has("duration") &&
		!table.has("bytes") && d.Timeout <= d.Duration:
		c.addf(table.lineOf("timeout"), "timeout: it must be longer than the transfer's duration of %v", d.Duration)
	}
	if d.Kind == MeasureTCP && d.Duration%time.Second != 0 {
		c.addf(table.lineOf("duration"), "duration: iperf3 times TCP in whole seconds; round it, or give bytes instead")
	}
	if d.Kind == MeasureUDP && d.Size < minDatagram {
		c.addf(table.lineOf("size"), "size: a datagram needs at least %d bytes, for its number and time", minDatagram)
	}
	d.Expect = c.readExpectations(d.Kind, d.expect)
	return d.Measure
}

// measureEnd returns a node's name as its own table spells it, or "" for one in error.
func (c *checker) measureEnd(table *value, key, name string) string {
	if table.good(key) {
		if node := c.nodes.find(c.report, reference{name, table.lineOf(key)}); node != nil {
			return node.Name
		}
	}
	return ""
}

func (d *measureDraft) fillDefaults() {
	defaults := measureDefaults[d.Kind]
	d.Count = cmp.Or(d.Count, defaults.Count)
	d.Interval = cmp.Or(d.Interval, defaults.Interval)
	d.Timeout = cmp.Or(d.Timeout, defaults.Timeout)
	d.Size = cmp.Or(d.Size, defaults.Size)
	d.Rate = cmp.Or(d.Rate, defaults.Rate)
	if d.Bytes == 0 {
		d.Duration = cmp.Or(d.Duration, defaults.Duration)
	}
}
