package routing

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// ConfigPath is where a daemon's configuration is written, in the node's own /run.
const ConfigPath = "/run/daemon.conf"

// Node is what a template can say of a node.
type Node struct {
	Name       string
	Number     int
	Address    netip.Addr
	Folder     string
	Interfaces []Interface
}

// Interface is a device that carries IP.
type Interface struct {
	Name, Kind, Network, MAC string
	Address                  netip.Addr
	Subnet                   netip.Prefix
}

var nodeValues = map[string]func(Node) string{
	"node":    func(n Node) string { return n.Name },
	"number":  func(n Node) string { return strconv.Itoa(n.Number) },
	"address": func(n Node) string { return n.Address.String() },
	"folder":  func(n Node) string { return n.Folder },
	"config":  func(Node) string { return ConfigPath },
}

var interfaceValues = map[string]func(Interface) string{
	"interface":         func(i Interface) string { return i.Name },
	"interface.kind":    func(i Interface) string { return i.Kind },
	"interface.network": func(i Interface) string { return i.Network },
	"interface.mac":     func(i Interface) string { return i.MAC },
	"interface.address": func(i Interface) string { return i.Address.String() },
	"interface.subnet":  func(i Interface) string { return i.Subnet.String() },
}

// blocks have the kinds of network that they are repeated for.
var blocks = map[string][]string{
	"each":           {"wifi", "bluetooth", "wire"},
	"each radio":     {"wifi", "bluetooth"},
	"each wifi":      {"wifi"},
	"each bluetooth": {"bluetooth"},
	"each wire":      {"wire"},
}

const endOfBlock = "end"

// Tags lists all that may stand between {{ and }}.
func Tags() []string {
	return slices.Concat(slices.Sorted(maps.Keys(nodeValues)), slices.Sorted(maps.Keys(interfaceValues)),
		slices.Sorted(maps.Keys(blocks)), []string{endOfBlock})
}

// piece is some plain text and the tag after it, if any.
type piece struct {
	text, tag string
	offset    int // of the tag
}

// split leaves a {{ that is never closed in the last piece's text.
func split(template string) (pieces []piece) {
	for at := 0; ; {
		text, rest, _ := strings.Cut(template[at:], "{{")
		tag, rest, closed := strings.Cut(rest, "}}")
		if !closed {
			return append(pieces, piece{text: template[at:], offset: at + len(text)})
		}
		for strings.HasPrefix(tag, "{") { // the daemon's own brace, right before a tag
			text, tag = text+"{", tag[1:]
		}
		pieces = append(pieces, piece{text, strings.ToLower(strings.Join(strings.Fields(tag), " ")), at + len(text)})
		at = len(template) - len(rest)
	}
}

// Fault is a mistake in a template.
type Fault struct {
	Line    int // from 0
	Message string
	Unknown string // the tag, where it is none of Tags
}

// Check finds the first mistake, or returns nil. An argument is repeated as a whole, so it needs
// no block around an interface's values.
func Check(template string, argument bool) *Fault {
	fault := func(p piece, format string, args ...any) *Fault {
		return &Fault{Line: strings.Count(template[:p.offset], "\n"), Message: fmt.Sprintf(format, args...)}
	}
	pieces := split(template)
	last := pieces[len(pieces)-1]
	var block *piece
	for _, p := range pieces[:len(pieces)-1] {
		switch {
		case nodeValues[p.tag] != nil:
		case interfaceValues[p.tag] != nil:
			if block == nil && !argument {
				return fault(p, "{{%s}} must lie between {{each}} and {{end}}", p.tag)
			}
		case blocks[p.tag] != nil:
			if block != nil {
				return fault(p, "{{%s}} lies in another block; put {{end}} before it", p.tag)
			}
			block = &p
		case p.tag == endOfBlock:
			if block == nil {
				return fault(p, "{{end}} has no {{each}} before it")
			}
			block = nil
		default:
			unknown := fault(p, "{{%.40s}} is not known", p.tag)
			unknown.Unknown = p.tag
			return unknown
		}
	}
	switch {
	case strings.Contains(last.text, "{{"):
		return fault(last, "{{ has no }} after it")
	case block != nil:
		return fault(*block, "{{%s}} has no {{end}} after it", block.tag)
	}
	return nil
}

// Expand fills in a checked template. Values are never read as templates in their turn.
func (n Node) Expand(template string) string { return n.fill(split(template), Interface{}) }

func (n Node) fill(pieces []piece, current Interface) string {
	var out strings.Builder
	for i := 0; i < len(pieces); i++ {
		p := pieces[i]
		out.WriteString(p.text)
		switch {
		case nodeValues[p.tag] != nil:
			out.WriteString(nodeValues[p.tag](n))
		case interfaceValues[p.tag] != nil:
			out.WriteString(interfaceValues[p.tag](current))
		case blocks[p.tag] != nil:
			body := pieces[i+1:]
			body = body[:1+slices.IndexFunc(body, func(p piece) bool { return p.tag == endOfBlock })]
			for _, iface := range n.Interfaces {
				if slices.Contains(blocks[p.tag], iface.Kind) {
					out.WriteString(n.fill(body, iface))
				}
			}
			i += len(body)
		}
	}
	return out.String()
}

// Repeat fills in groups of checked arguments. A group comes once for each interface if it names
// one outside a block.
func (n Node) Repeat(groups ...[]string) (filled [][]string) {
	for _, group := range groups {
		interfaces := []Interface{{}}
		if slices.ContainsFunc(group, func(argument string) bool { return Check(argument, false) != nil }) {
			interfaces = n.Interfaces
		}
		for _, iface := range interfaces {
			arguments := make([]string, len(group))
			for i, argument := range group {
				arguments[i] = n.fill(split(argument), iface)
			}
			filled = append(filled, arguments)
		}
	}
	return filled
}
