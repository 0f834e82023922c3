package topology

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/3drlab/3drlab/topologies"
)

type object = map[string]any

// drawLab makes a valid file. Spell is applied to its keys and keywords.
func drawLab(t *rapid.T) func(spell func(string) string) object {
	kinds := rapid.SliceOfN(rapid.SampledFrom([]string{"wifi", "bluetooth", "wire"}), 1, 5).Draw(t, "kinds")
	routers := rapid.SliceOfN(rapid.SampledFrom([]string{"3dr", "static", "none"}), 2, 8).Draw(t, "routers")
	subnets := rapid.SliceOfNDistinct(rapid.IntRange(0, 9), len(kinds), len(kinds), rapid.ID).Draw(t, "subnets")
	linked := rapid.SliceOfDistinct(rapid.IntRange(1, len(routers)-1), rapid.ID).Draw(t, "linked")
	leader := rapid.IntRange(0, len(routers)).Draw(t, "leader")
	return func(spell func(string) string) object {
		networks, nodes, links := object{}, object{}, []object{}
		var all []string
		for i, kind := range kinds {
			network := object{spell("kind"): spell(kind), spell("delay"): spell(fmt.Sprint(i, " ms"))}
			if subnets[i] < 5 {
				network[spell("subnet")] = fmt.Sprintf("10.%d.8.0/24", subnets[i])
			}
			all = append(all, fmt.Sprint("Net", i))
			networks[all[i]] = network
		}
		for i, router := range routers {
			node := object{spell("networks"): all[:len(all)-i%len(all)], spell("router"): spell(router)}
			if i == leader && router == Router3DR {
				node[spell("leader")] = true
			}
			nodes[fmt.Sprint("Node", i)] = node
		}
		for _, i := range linked {
			links = append(links, object{spell("network"): all[0], spell("between"): []string{fmt.Sprint("Node", i-1), fmt.Sprint("Node", i)}})
		}
		measure := object{spell("kind"): spell("udp"), spell("from"): "Node0", spell("to"): "Node1", spell("expect"): object{spell("loss"): "< 1%"}}
		return object{spell("network"): networks, spell("node"): nodes, spell("link"): links, spell("measure"): []object{measure}}
	}
}

func encode(t *rapid.T, file object, inline bool) []byte {
	var text bytes.Buffer
	if err := toml.NewEncoder(&text).SetTablesInline(inline).Encode(file); err != nil {
		t.Fatal(err)
	}
	return text.Bytes()
}

func TestTheFormOfAFileDoesNotMatter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lab := drawLab(t)
		want, err := Parse("lab.toml", encode(t, lab(strings.ToLower), false))
		if err != nil {
			t.Fatal(err)
		}
		if err := invariants(want); err != nil {
			t.Fatal(err)
		}
		text := strings.NewReplacer("\n", "\r\n", " = true", "\u00a0=\u00a0True").Replace(string(encode(t, lab(strings.ToUpper), rapid.Bool().Draw(t, "inline"))))
		mark := rapid.SampledFrom([]unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM}).Draw(t, "mark")
		data, err := unicode.UTF16(unicode.LittleEndian, mark).NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		got, err := Parse("lab.toml", data)
		if err != nil {
			t.Fatal(err)
		}
		if got.Source = want.Source; !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v\nwant %+v", got, want)
		}
	})
}

func TestNoKeyIsIgnored(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lines := strings.Split(string(encode(t, drawLab(t)(strings.ToLower), false)), "\n")
		at := rapid.IntRange(0, len(lines)).Draw(t, "line")
		_, err := Parse("lab.toml", []byte(strings.Join(slices.Insert(lines, at, "colour = 'red'"), "\n")))
		if err == nil || !strings.Contains(err.Error(), fmt.Sprintf("lab.toml:%d: ", at+1)) {
			t.Fatalf("a stray key on line %d gave %v", at+1, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, name := range topologies.Names() {
		data, _ := topologies.Read(name)
		f.Add(data)
	}
	f.Add(expand(pair + `; router = "static"; link = [{between = ["a", "b"], oneway = TRUE, loss = "1%"}]`))
	f.Add(expand(`[network.a]; rate = 11Mbit; ssid = """x\""""; [[a.b]]; [a.b.c]; x = [1, {y = 'z'}]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		topology, err := Parse("lab.toml", data)
		var refused *Error
		if errors.As(err, &refused) && len(refused.Problems) > 0 {
			return
		}
		if err == nil {
			err = invariants(topology)
		}
		if err != nil {
			t.Fatal(err)
		}
	})
}

// invariants checks what the rest of the lab relies on.
func invariants(topology *Topology) error {
	var copied Topology
	data, err := json.Marshal(topology)
	if err == nil {
		err = json.Unmarshal(data, &copied)
	}
	copied.Campaign.origin, copied.Trace = topology.Campaign.origin, topology.Trace // a lab needs neither
	if err != nil || !reflect.DeepEqual(&copied, topology) {
		return errors.Join(errors.New("JSON changes the topology"), err)
	}
	for i, network := range topology.Networks {
		overlaps := slices.ContainsFunc(topology.Networks[:i], func(other Network) bool { return other.Subnet.Overlaps(network.Subnet) })
		if overlaps || !network.Subnet.IsValid() || len(network.Members) == 0 || !slices.IsSorted(network.Members) {
			return fmt.Errorf("bad network %+v", network)
		}
		for _, link := range network.Links {
			if !slices.Contains(network.Members, link.From) || !slices.Contains(network.Members, link.To) {
				return fmt.Errorf("link %+v leaves its network", link)
			}
		}
	}
	macs, addresses := make(map[[6]byte]bool), make(map[netip.Prefix]bool)
	for _, node := range topology.Nodes {
		if _, found := topology.Node(node.Name); !found || CheckName(node.Name) != nil || node.Leader && node.Router != Router3DR {
			return fmt.Errorf("bad node %+v", node)
		}
		for _, iface := range node.Interfaces {
			network, _ := topology.Network(iface.Network)
			assigned := network.Subnet.Contains(iface.Address.Addr()) && !addresses[iface.Address]
			if macs[iface.MAC] || iface.MAC[0]&3 != 2 || assigned == (iface.Extra || node.Router == Router3DR && !network.Uplink) || !slices.Contains(network.Members, node.Name) {
				return fmt.Errorf("bad interface %+v of %s", iface, node.Name)
			}
			macs[iface.MAC], addresses[iface.Address] = true, true
		}
	}
	return nil
}
