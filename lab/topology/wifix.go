package topology

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/3drlab/3drlab/internal/routerconf"
)

const (
	routerWiFIX   = "wifix"
	routerWiFIXDR = "wifix-dr"
)

var (
	wifixKeys = keyTable[settingsDraft]{
		field("root", booleanType, func(d *settingsDraft) *bool { return &d.WiFIX.Root },
			"whether the tree grows from this node"),
	}
	wifixDRKeys = keyTable[settingsDraft]{
		field("root", booleanType, func(d *settingsDraft) *bool { return &d.WiFIXDR.Root },
			"whether the tree grows from this node"),
		field("channel", scalar("a channel's number", parseRootChannel), func(d *settingsDraft) *int { return &d.WiFIXDR.Channel },
			"the root's channel, in place of a survey"),
		field("avoid_siblings", booleanType, func(d *settingsDraft) *bool { return &d.WiFIXDR.AvoidSiblings },
			"whether a node avoids the channels of the siblings that it hears"),
	}
)

func parseRootChannel(text string) (int, error) {
	channel, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil {
		return 0, fmt.Errorf("expected a channel's number such as 6, not %.40q", text)
	}
	return channel, routerconf.CheckWiFIXChannel(channel)
}

// chooseRoots gives the WiFIX nodes of each network one root: by its setting, or else the first with
// an uplink, or else the first.
func (c *checker) chooseRoots() {
	c.chooseRootsOf(routerWiFIX, func(d *nodeDraft) *bool { return &d.Settings.WiFIX.Root })
	c.chooseRootsOf(routerWiFIXDR, func(d *nodeDraft) *bool { return &d.Settings.WiFIXDR.Root })
}

func (c *checker) chooseRootsOf(router string, isRoot func(*nodeDraft) *bool) {
	if c.unsure {
		return
	}
	trees := map[*networkDraft][]*nodeDraft{}
	for _, d := range c.nodes.all {
		if d.Router != router {
			*isRoot(d) = false
			continue
		}
		mesh := slices.DeleteFunc(slices.Clone(d.networks), func(n *networkDraft) bool { return n.Name == d.Uplink })
		if len(mesh) != 1 || mesh[0].Kind != WiFi && mesh[0].Kind != "" {
			c.addf(d.table.line, "node %q: %s runs on exactly one network, of the kind wifi; a wire can only be an uplink", d.Name, router)
			continue
		}
		if other := slices.IndexFunc(trees[mesh[0]], func(o *nodeDraft) bool { return *isRoot(o) }); other >= 0 && *isRoot(d) {
			c.addf(d.table.line, "%s and %s are both the root of %s; give settings.%s.root to one node", trees[mesh[0]][other].Name, d.Name, mesh[0].Name, router)
			return
		}
		trees[mesh[0]] = append(trees[mesh[0]], d)
	}
	for _, tree := range trees {
		if !slices.ContainsFunc(tree, func(d *nodeDraft) bool { return *isRoot(d) }) {
			slices.SortFunc(tree, func(a, b *nodeDraft) int { return strings.Compare(a.Name, b.Name) })
			*isRoot(tree[max(slices.IndexFunc(tree, func(d *nodeDraft) bool { return d.Uplink != "" }), 0)]) = true
		}
	}
}
