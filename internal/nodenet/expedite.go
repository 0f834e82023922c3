package nodenet

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	networkControl = 0xc0 // DSCP CS6, as the byte in an IP header has it
	tableOwner     = 2    // NFT_TABLE_F_OWNER: the table goes with its socket
	manglePriority = -150
	chainName      = "output"
)

// Field is a condition on two bytes of a packet's TCP or UDP header.
type Field struct {
	Offset uint32
	Value  uint16
	// Not turns the condition round.
	Not bool
}

// Match picks the packets of a protocol that meet every condition.
type Match struct {
	Protocol byte
	Fields   []Field
}

// Expedite marks as network control the packets that a node sends and that meet any of the matches,
// so that they pass the queues of data. It lasts until the NETLINK_NETFILTER socket is closed.
func Expedite(socket *os.File, table string, matches []Match) error {
	batch := []*nl.NetlinkRequest{
		batchMark(unix.NFNL_MSG_BATCH_BEGIN),
		create(unix.NFT_MSG_NEWTABLE, text(unix.NFTA_TABLE_NAME, table), number(unix.NFTA_TABLE_FLAGS, tableOwner)),
		create(unix.NFT_MSG_NEWCHAIN, text(unix.NFTA_CHAIN_TABLE, table), text(unix.NFTA_CHAIN_NAME, chainName),
			text(unix.NFTA_CHAIN_TYPE, "filter"),
			nest(unix.NFTA_CHAIN_HOOK, number(unix.NFTA_HOOK_HOOKNUM, unix.NF_INET_LOCAL_OUT), number(unix.NFTA_HOOK_PRIORITY, manglePriority))),
	}
	for _, match := range matches {
		batch = append(batch, create(unix.NFT_MSG_NEWRULE, text(unix.NFTA_RULE_TABLE, table), text(unix.NFTA_RULE_CHAIN, chainName),
			nest(unix.NFTA_RULE_EXPRESSIONS, match.expressions()...)))
	}
	batch[len(batch)-1].Flags |= unix.NLM_F_ACK // an error would come before this answer
	if _, err := exchange(socket, append(batch, batchMark(unix.NFNL_MSG_BATCH_END))...); err != nil {
		return fmt.Errorf("nftables: %w", err)
	}
	return nil
}

func (m Match) expressions() []*nl.RtAttr {
	const protocolAt, checksumAt, versionAndLength = 9, 10, 0x45
	all := compare(unix.NFT_PAYLOAD_NETWORK_HEADER, protocolAt, []byte{m.Protocol}, false)
	all = append(all, compare(unix.NFT_PAYLOAD_NETWORK_HEADER, 0, []byte{versionAndLength}, false)...)
	for _, f := range m.Fields {
		all = append(all, compare(unix.NFT_PAYLOAD_TRANSPORT_HEADER, int32(f.Offset), binary.BigEndian.AppendUint16(nil, f.Value), f.Not)...)
	}
	// The checksum is mended by whole words, so the byte before the mark is written too.
	return slices.Concat(all, []*nl.RtAttr{
		expression("immediate", number(unix.NFTA_IMMEDIATE_DREG, unix.NFT_REG_1),
			nest(unix.NFTA_IMMEDIATE_DATA, nl.NewRtAttr(unix.NFTA_DATA_VALUE, []byte{versionAndLength, networkControl}))),
		expression("payload", number(unix.NFTA_PAYLOAD_SREG, unix.NFT_REG_1), number(unix.NFTA_PAYLOAD_BASE, unix.NFT_PAYLOAD_NETWORK_HEADER),
			number(unix.NFTA_PAYLOAD_OFFSET, 0), number(unix.NFTA_PAYLOAD_LEN, 2),
			number(unix.NFTA_PAYLOAD_CSUM_TYPE, unix.NFT_PAYLOAD_CSUM_INET), number(unix.NFTA_PAYLOAD_CSUM_OFFSET, checksumAt)),
	})
}

func compare(header, offset int32, value []byte, not bool) []*nl.RtAttr {
	var operator int32 = unix.NFT_CMP_EQ
	if not {
		operator = unix.NFT_CMP_NEQ
	}
	return []*nl.RtAttr{
		expression("payload", number(unix.NFTA_PAYLOAD_DREG, unix.NFT_REG_1), number(unix.NFTA_PAYLOAD_BASE, header),
			number(unix.NFTA_PAYLOAD_OFFSET, offset), number(unix.NFTA_PAYLOAD_LEN, int32(len(value)))),
		expression("cmp", number(unix.NFTA_CMP_SREG, unix.NFT_REG_1), number(unix.NFTA_CMP_OP, operator),
			nest(unix.NFTA_CMP_DATA, nl.NewRtAttr(unix.NFTA_DATA_VALUE, value))),
	}
}

func batchMark(kind int) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(kind, 0)
	request.AddData(&nl.Nfgenmsg{ResId: nl.Swap16(unix.NFNL_SUBSYS_NFTABLES)})
	return request
}

func create(kind int, attributes ...*nl.RtAttr) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(unix.NFNL_SUBSYS_NFTABLES<<8|kind, unix.NLM_F_CREATE)
	request.AddData(&nl.Nfgenmsg{NfgenFamily: unix.NFPROTO_IPV4})
	for _, attribute := range attributes {
		request.AddData(attribute)
	}
	return request
}

func expression(name string, attributes ...*nl.RtAttr) *nl.RtAttr {
	return nest(unix.NFTA_LIST_ELEM, text(unix.NFTA_EXPR_NAME, name), nest(unix.NFTA_EXPR_DATA, attributes...))
}

func nest(kind int, children ...*nl.RtAttr) *nl.RtAttr {
	parent := nl.NewRtAttr(kind|unix.NLA_F_NESTED, nil)
	for _, child := range children {
		parent.AddChild(child)
	}
	return parent
}

func text(kind int, value string) *nl.RtAttr { return nl.NewRtAttr(kind, nl.ZeroTerminated(value)) }

func number(kind int, value int32) *nl.RtAttr {
	return nl.NewRtAttr(kind, binary.BigEndian.AppendUint32(nil, uint32(value)))
}
