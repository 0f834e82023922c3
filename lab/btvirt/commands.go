package btvirt

import "encoding/binary"

// call is a command being answered.
type call struct {
	*Controller
	opcode uint16
	args   []byte
}

// complete answers a command that is over at once.
func (c call) complete(status byte, results ...[]byte) {
	c.event(evCommandComplete, []byte{1}, le16(c.opcode), []byte{status}, join(results...))
}

// status answers a command whose outcome is a later event, or that was not understood.
func (c call) status(status byte) { c.event(evCommandStatus, []byte{status, 1}, le16(c.opcode)) }

func (c call) peer() wireAddr { return wireAddr(c.args) }

func (c call) connection() *connection { return c.byHandle(binary.LittleEndian.Uint16(c.args)) }

type command struct {
	size int // of its parameters, or anySize
	// octet and bit are its place in the list of supported commands.
	octet, bit int
	run        func(call)
}

const (
	anySize                 = -1
	opReadSupportedCommands = 0x1002
)

var commands = map[uint16]command{
	0x0401: {5, 0, 0, call.inquire},
	0x0402: {0, 0, 1, call.cancelInquiry},
	0x0405: {13, 0, 4, call.createConnection},
	0x0406: {3, 0, 5, call.disconnect},
	0x0408: {6, 0, 7, call.cancelConnection},
	0x0409: {7, 1, 0, call.accept},
	0x040a: {7, 1, 1, call.reject},
	0x0419: {10, 2, 3, call.remoteName},
	0x041b: {2, 2, 5, askPeer(evRemoteFeatures, features)},
	0x041d: {2, 2, 7, askPeer(evRemoteVersion, version)},
	0x041f: {2, 3, 0, askPeer(evClockOffset, le16(0))},
	0x0809: {2, 4, 7, call.role},

	0x0c01: {8, 5, 6, answer()}, // Set Event Mask: Linux asks for every event that is sent here
	0x0c03: {0, 5, 7, func(c call) { c.Reset(); c.complete(success) }},
	0x0c05: {anySize, 6, 0, call.setEventFilter},
	0x0c13: {nameSize, 7, 0, write(nameSetting)},
	0x0c14: {0, 7, 1, read(nameSetting)},
	0x0c16: {2, 7, 3, answer()}, // Write Connection Accept Timeout
	0x0c18: {2, 7, 5, answer()}, // Write Page Timeout
	0x0c19: {0, 7, 6, read(scanSetting)},
	0x0c1a: {1, 7, 7, write(scanSetting)},
	0x0c23: {0, 9, 0, read(classSetting)},
	0x0c24: {3, 9, 1, write(classSetting)},
	0x0c25: {0, 9, 2, answer(0x60, 0)},              // Read Voice Setting
	0x0c38: {0, 11, 2, answer(1)},                   // Read Number of Supported IAC
	0x0c39: {0, 11, 3, answer(1, 0x33, 0x8b, 0x9e)}, // Read Current IAC LAP: the general one
	0x0c44: {0, 12, 6, read(inquiryModeSetting)},
	0x0c45: {1, 12, 7, write(inquiryModeSetting)},
	0x0c51: {0, 17, 0, read(eirSetting)},
	0x0c52: {1 + eirSize, 17, 1, write(eirSetting)},

	0x1001: {0, 14, 3, answer(join(version[:1], le16(0), version)...)},
	0x1003: {0, 14, 5, answer(features...)},
	0x1005: {0, 14, 7, call.bufferSize},
	0x1009: {0, 15, 1, func(c call) { c.complete(success, c.addr[:]) }},
	0x1405: {2, 15, 5, call.signal},
}

func (c *Controller) run(opcode uint16, rest []byte) {
	request := call{Controller: c, opcode: opcode}
	command, known := commands[opcode]
	if opcode == opReadSupportedCommands {
		command.run, known = call.supportedCommands, true
	}
	switch {
	case !known:
		request.status(unknownCommand)
	case len(rest) == 0 || int(rest[0]) != len(rest)-1 || command.size != anySize && command.size != len(rest)-1:
		request.status(invalidParameters)
	default:
		request.args = rest[1:]
		command.run(request)
	}
}

func nameSetting(s *settings) []byte        { return s.name[:] }
func scanSetting(s *settings) []byte        { return s.scan[:] }
func classSetting(s *settings) []byte       { return s.class[:] }
func inquiryModeSetting(s *settings) []byte { return s.inquiryMode[:] }
func eirSetting(s *settings) []byte         { return s.eir[:] }

func read(setting func(*settings) []byte) func(call) {
	return func(c call) { c.complete(success, setting(&c.settings)) }
}

func write(setting func(*settings) []byte) func(call) {
	return func(c call) {
		copy(setting(&c.settings), c.args)
		c.complete(success)
	}
}

// answer is a command whose results never vary.
func answer(results ...byte) func(call) {
	return func(c call) { c.complete(success, results) }
}

// askPeer is a question about the other end of a link, to which all controllers give one answer.
func askPeer(event byte, results []byte) func(call) {
	return func(c call) {
		conn := c.connection()
		if conn == nil {
			c.status(unknownConnection)
			return
		}
		c.status(success)
		c.event(event, []byte{success}, le16(conn.handle), results)
	}
}

func (c call) supportedCommands() {
	var list [64]byte
	for _, command := range commands {
		list[command.octet] |= 1 << command.bit
	}
	c.complete(success, list[:])
}

// setEventFilter can only clear the filters.
func (c call) setEventFilter() {
	if len(c.args) == 0 || c.args[0] != 0 {
		c.complete(invalidParameters)
		return
	}
	c.complete(success)
}

func (c call) bufferSize() {
	c.complete(success, le16(uint16(c.packetSize)), []byte{0}, le16(buffers), le16(0))
}

func (c call) role() {
	if conn := c.connection(); conn != nil {
		c.complete(success, c.args, []byte{conn.role})
	} else {
		c.complete(unknownConnection, c.args, []byte{0})
	}
}

func (c call) signal() {
	conn := c.connection()
	if conn == nil {
		c.complete(unknownConnection, c.args, []byte{0})
		return
	}
	peer, dBm := c.find(conn.peer)
	if peer == nil {
		dBm = -127
	}
	c.complete(success, c.args, []byte{signalByte(dBm)})
}
