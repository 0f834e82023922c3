package btvirt

import "time"

const (
	// inquiryUnit stands for the 1.28 s in which a host gives an inquiry's length.
	inquiryUnit     = 20 * time.Millisecond
	maxInquiryUnits = 0x30
)

type inquiry struct {
	unitsLeft int
	limit     int // on answers; 0 for none
	seen      map[*Controller]bool
}

func (c call) inquire() {
	units := int(c.args[3])
	switch {
	case c.inquiry != nil:
		c.status(disallowed)
	case units < 1 || units > maxInquiryUnits:
		c.status(invalidParameters)
	default:
		c.status(success)
		c.inquiry = &inquiry{unitsLeft: units, limit: int(c.args[4]), seen: map[*Controller]bool{}}
		c.listen(c.inquiry)
	}
}

func (c call) cancelInquiry() {
	if c.inquiry == nil {
		c.complete(disallowed)
		return
	}
	c.inquiry = nil
	c.complete(success)
}

// listen spends one unit of an inquiry, and reports who is new.
func (c *Controller) listen(q *inquiry) {
	c.medium.After(inquiryUnit, func() {
		if c.inquiry != q {
			return
		}
		q.unitsLeft--
		for other, signal := range c.medium.InRange(c) {
			if other.scan[0]&inquiryScan == 0 || q.seen[other] {
				continue
			}
			c.report(other, signal)
			if q.seen[other] = true; len(q.seen) == q.limit {
				q.unitsLeft = 0
				break
			}
		}
		if q.unitsLeft > 0 {
			c.listen(q)
			return
		}
		c.inquiry = nil
		c.event(evInquiryComplete, []byte{success})
	})
}

// report tells the host of a device, in the richest form that it has asked for.
func (c *Controller) report(other *Controller, signal int) {
	const scanRepetition = 1
	head := join([]byte{1}, other.addr[:], []byte{scanRepetition, 0})
	tail := join(other.class[:], le16(0))
	switch mode, eir := c.inquiryMode[0], other.eir[1:]; {
	case mode == 0:
		c.event(evInquiryResult, head, []byte{0}, tail)
	case mode == 1 || eir[0] == 0:
		c.event(evInquiryResultRSSI, head, tail, []byte{signalByte(signal)})
	default:
		c.event(evExtendedInquiry, head, tail, []byte{signalByte(signal)}, eir)
	}
}

func (c call) remoteName() {
	c.status(success)
	addr := c.peer()
	other, _ := c.find(addr)
	if other == nil || other.scan[0]&pageScan == 0 && !c.byPeer(addr).established() {
		c.event(evRemoteName, []byte{pageTimeout}, addr[:], make([]byte, nameSize))
		return
	}
	c.event(evRemoteName, []byte{success}, addr[:], other.name[:])
}
