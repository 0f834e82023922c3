package supervisor

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// cable is a node's attachment to a plain wire, as the indexes of its devices.
type cable struct {
	outlet int // the node's interface
	port   int // its other end, on a bridge; 0 where the wire is one veth pair
}

// filterCable makes the frames to and from a node obey the cuts, and the nodes that are silent.
// They are dropped on their way out of a device, so the carrier stays up and a capture at the
// receiver shows nothing. The caller holds the lock of s.changes.
func (s *supervisor) filterCable(n *node, network string) error {
	own, silent := n.cables[network], n.life().silent
	wire, _ := s.topology.Network(network)
	if own.port == 0 {
		a, b := s.byName[wire.Members[0]], s.byName[wire.Members[1]]
		dead := a.life().silent || b.life().silent
		return errors.Join(a.filterOutlet(network, dead || s.changes.byKey[linkKey{network, a.Name, b.Name}].Cut),
			b.filterOutlet(network, dead || s.changes.byKey[linkKey{network, b.Name, a.Name}].Cut))
	}
	var unheard [][6]byte
	for _, name := range wire.Members {
		if s.changes.byKey[linkKey{network, name, n.Name}].Cut {
			unheard = append(unheard, s.byName[name].interfaceOn(network).MAC)
		}
	}
	return errors.Join(n.filterOutlet(network, silent), setFilter(own.port, dropProgram(silent, unheard)))
}

func (n *node) filterOutlet(network string, drop bool) error {
	return n.box.InNetwork(func() error { return setFilter(n.cables[network].outlet, dropProgram(drop, nil)) })
}

// dropProgram is classic BPF, which unlike eBPF needs no root, that drops all frames or those from sources.
func dropProgram(all bool, sources [][6]byte) (program []unix.SockFilter) {
	const sourceOffset = 6
	// A stolen frame counts as sent, where a shot one would give its sender an error.
	drop := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: uint32(netlink.TC_ACT_STOLEN)}
	if all {
		return []unix.SockFilter{drop}
	}
	for _, source := range sources {
		program = append(program,
			unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: sourceOffset},
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: binary.BigEndian.Uint32(source[:4]), Jf: 3},
			unix.SockFilter{Code: unix.BPF_LD | unix.BPF_H | unix.BPF_ABS, K: sourceOffset + 4},
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: uint32(binary.BigEndian.Uint16(source[4:])), Jf: 1},
			drop)
	}
	const nextFilter = 1<<32 - 1 // TC_ACT_UNSPEC
	return append(program, unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: nextFilter})
}

// setFilter replaces, in one step, the lab's filter on what a device of this thread's namespace sends.
func setFilter(device int, program []unix.SockFilter) error {
	err := netlink.QdiscAdd(&netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{
		LinkIndex: device, Handle: netlink.MakeHandle(0xffff, 0), Parent: netlink.HANDLE_CLSACT,
	}})
	if err == nil || errors.Is(err, unix.EEXIST) {
		err = replaceBPFFilter(device, program)
	}
	if err != nil {
		return fmt.Errorf("filtering a plain wire, which needs the kernel's sch_ingress and cls_bpf "+
			"(a wire with a rate needs neither): %w", err)
	}
	return nil
}

// replaceBPFFilter makes the request itself, as the netlink library knows only eBPF.
func replaceBPFFilter(device int, program []unix.SockFilter) error {
	code, err := binary.Append(nil, binary.NativeEndian, program)
	if err != nil {
		return err
	}
	const priority = 1
	request := nl.NewNetlinkRequest(unix.RTM_NEWTFILTER, unix.NLM_F_CREATE|unix.NLM_F_REPLACE|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{
		Family: nl.FAMILY_ALL, Ifindex: int32(device), Handle: 1, Parent: netlink.HANDLE_MIN_EGRESS,
		Info: netlink.MakeHandle(priority, nl.Swap16(unix.ETH_P_ALL)),
	})
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("bpf")))
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_BPF_OPS_LEN, nl.Uint16Attr(uint16(len(program))))
	options.AddRtAttr(nl.TCA_BPF_OPS, code)
	options.AddRtAttr(nl.TCA_BPF_FLAGS, nl.Uint32Attr(nl.TCA_BPF_FLAG_ACT_DIRECT))
	request.AddData(options)
	_, err = request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}
