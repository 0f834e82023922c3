package btvirt

import (
	"errors"
	"slices"
	"time"
)

const (
	pageTime           = 10 * time.Millisecond
	acceptTime         = 20 * time.Second
	supervisionTimeout = 20 * time.Second
	maxConnections     = 255
)

type state int

const (
	paging  state = iota
	calling       // the other host has been asked
	ringing       // this host has been asked
	open
	closed
)

// connection is one end of a link, from the first page on. A controller has at most one for each peer.
type connection struct {
	owner       *Controller
	peer        wireAddr
	state       state
	far         *connection // nil while paging
	allowSwitch bool        // the caller lets the other end become the master

	handle  uint16
	role    byte
	link    Link // nil once the other end has gone, which this one has yet to notice
	buffers int  // that its packets hold
}

func (conn *connection) established() bool { return conn != nil && conn.state == open }

func (c *Controller) byPeer(addr wireAddr) *connection {
	for _, conn := range c.connections {
		if conn.peer == addr {
			return conn
		}
	}
	return nil
}

func (c *Controller) byHandle(handle uint16) *connection {
	for _, conn := range c.connections {
		if conn.established() && conn.handle == handle {
			return conn
		}
	}
	return nil
}

func (c *Controller) addConnection(peer wireAddr) *connection {
	conn := &connection{owner: c, peer: peer}
	c.connections = append(c.connections, conn)
	return conn
}

func (c call) createConnection() {
	switch existing := c.byPeer(c.peer()); {
	case existing != nil && existing.state == ringing:
		c.status(success) // the two called each other, and one link will answer both
	case existing != nil:
		c.status(connectionExists)
	case len(c.connections) >= maxConnections:
		c.status(connectionLimit)
	default:
		c.status(success)
		conn := c.addConnection(c.peer())
		conn.allowSwitch = c.args[12] != 0
		c.medium.After(pageTime, conn.page)
	}
}

func (conn *connection) page() {
	if conn.state != paging {
		return
	}
	c := conn.owner
	other, _ := c.find(conn.peer)
	if other == nil || other.scan[0]&pageScan == 0 {
		conn.end(pageTimeout)
		return
	}
	far := other.byPeer(c.addr)
	if far.established() { // from before this controller was reset, or went out of range
		far.end(linkTimeout)
		far = nil
	}
	if far == nil {
		far = other.addConnection(c.addr)
	}
	conn.state, conn.far = calling, far
	far.state, far.far = ringing, conn
	other.event(evConnectionRequest, c.addr[:], c.class[:], []byte{aclLink})
	c.medium.After(acceptTime, func() {
		if far.state == ringing {
			far.endBoth(acceptTimeout)
		}
	})
}

// answerRequest begins the answer to a command about a Connection Request, if there is one.
func (c call) answerRequest() *connection {
	conn := c.byPeer(c.peer())
	if conn == nil || conn.state != ringing {
		c.status(unknownConnection)
		return nil
	}
	c.status(success)
	return conn
}

func (c call) accept() {
	called := c.answerRequest()
	if called == nil {
		return
	}
	master, slave := called.far, called
	switched := c.args[6] == roleMaster && called.far.allowSwitch
	if switched {
		master, slave = slave, master
	}
	link, err := c.medium.Connect(master.owner, slave.owner, func() { called.endBoth(linkTimeout) })
	if errors.Is(err, ErrPiconetFull) {
		called.endBoth(connectionLimit)
		return
	} else if err != nil {
		called.endBoth(pageTimeout)
		return
	}
	master.role, slave.role = roleMaster, roleSlave
	for _, conn := range []*connection{master, slave} {
		conn.handle = conn.owner.freeHandle()
		conn.state, conn.link = open, link
		if switched {
			conn.owner.event(evRoleChange, []byte{success}, conn.peer[:], []byte{conn.role})
		}
		conn.reportOutcome(success)
	}
}

func (c *Controller) freeHandle() uint16 {
	for {
		if c.lastHandle = c.lastHandle%maxHandle + 1; c.byHandle(c.lastHandle) == nil {
			return c.lastHandle
		}
	}
}

func (c call) reject() {
	if reason := c.args[6]; reason == success {
		c.status(invalidParameters)
	} else if conn := c.answerRequest(); conn != nil {
		conn.endBoth(reason)
	}
}

func (c call) cancelConnection() {
	switch conn := c.byPeer(c.peer()); {
	case conn == nil:
		c.complete(unknownConnection, c.args)
	case conn.established():
		c.complete(connectionExists, c.args)
	default:
		c.complete(success, c.args)
		conn.endBoth(unknownConnection)
	}
}

func (c call) disconnect() {
	conn := c.connection()
	if conn == nil {
		c.status(unknownConnection)
		return
	}
	c.status(success)
	if other, _ := c.find(conn.peer); other != nil {
		conn.far.end(c.args[2])
	} else {
		conn.abandonFar()
	}
	conn.end(endedLocally)
}

func (conn *connection) reportOutcome(status byte) {
	conn.owner.event(evConnectionComplete, []byte{status}, le16(conn.handle), conn.peer[:], []byte{aclLink, 0})
}

// end closes this end, once, and tells its host why.
func (conn *connection) end(reason byte) {
	switch conn.state {
	case closed:
		return
	case open:
		conn.owner.event(evDisconnected, []byte{success}, le16(conn.handle), []byte{reason})
	default:
		conn.reportOutcome(reason)
	}
	conn.remove()
}

func (conn *connection) endBoth(reason byte) {
	conn.end(reason)
	if conn.far != nil {
		conn.far.end(reason)
	}
}

// vanish closes this end with no word to either host.
func (conn *connection) vanish() {
	switch conn.state {
	case open:
		conn.abandonFar()
	case calling, ringing:
		conn.far.end(pageTimeout)
	}
	conn.remove()
}

// abandonFar leaves the other end to find out by the silence.
func (conn *connection) abandonFar() {
	conn.owner.medium.After(supervisionTimeout, func() { conn.far.end(linkTimeout) })
}

func (conn *connection) remove() {
	conn.state = closed
	conn.owner.connections = slices.DeleteFunc(conn.owner.connections, func(other *connection) bool { return other == conn })
	if link := conn.link; link != nil {
		conn.link, conn.far.link = nil, nil
		link.Close()
	}
}
