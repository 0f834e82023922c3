package topology

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/3drlab/3drlab/internal/mac"
	"github.com/3drlab/3drlab/internal/routerconf"
)

// Settings has those of each protocol. A node's router uses its own, and they are for the lab alone.
type Settings struct {
	ThreeDR routerconf.ThreeDR `json:",omitzero"`
	FBR     routerconf.FBR     `json:",omitzero"`
	MEARP   routerconf.MEARP   `json:",omitzero"`
	WiFIX   routerconf.WiFIX   `json:",omitzero"`
	WiFIXDR routerconf.WiFIXDR `json:",omitzero"`
}

// settingsDraft is the [settings] of the lab or of a node, being checked.
type settingsDraft struct {
	Settings
	allow, deny []reference // not yet looked up
}

var settingsKeys = map[string]keyTable[settingsDraft]{
	routerFBR:     fbrKeys,
	routerWiFIX:   wifixKeys,
	routerWiFIXDR: wifixDRKeys,
	Router3DR: {
		field("policy", keyword[string](nil, routerconf.Policies()...), func(d *settingsDraft) *string { return &d.ThreeDR.Policy },
			"what a route costs: airtime, hops or energy"),
		field("manual", booleanType, func(d *settingsDraft) *bool { return &d.ThreeDR.Manual },
			"whether the node waits to be told to start or join a network"),
		field("standby", optional(booleanType), func(d *settingsDraft) **bool { return &d.ThreeDR.Standby },
			"whether the node agrees to be the Leader's standby"),
		field("allow", referencesType, func(d *settingsDraft) *[]reference { return &d.allow },
			"the only nodes that the Leader admits, by name or MAC"),
		field("deny", referencesType, func(d *settingsDraft) *[]reference { return &d.deny },
			"the nodes that the Leader refuses, by name or MAC"),
		field("max_members", integer(1, math.MaxInt32), func(d *settingsDraft) *int { return &d.ThreeDR.MaxMembers },
			"the most nodes that the network may have"),
		field("key", secretType, func(d *settingsDraft) *string { return &d.ThreeDR.Key },
			"the network's shared secret"),
	},
	"mearp": {
		field("route_seconds", integer(1, routerconf.MaxRouteSeconds), func(d *settingsDraft) *int { return &d.MEARP.RouteSeconds },
			"how many seconds an unused route is kept"),
		field("next_hops", integer(1, routerconf.MaxNextHops), func(d *settingsDraft) *int { return &d.MEARP.NextHops },
			"how many next hops are kept for a destination"),
		field("poor_signal", integer(routerconf.MinPoorSignal, -1), func(d *settingsDraft) *int { return &d.MEARP.PoorSignal },
			"the level in dBm below which a link is poor"),
	},
}

var (
	settingsType = valueType[*value]{name: "[settings.PROTOCOL]", read: func(v *value) (*value, error) {
		if v.kind != unstable.Table {
			return nil, errors.New(`name the protocol and the setting, as in settings.3dr.policy = "hops"`)
		}
		return v, nil
	}}

	// secretType never repeats its text in a message.
	secretType = valueType[string]{name: "text", read: func(v *value) (string, error) {
		if v.kind != unstable.String || len(v.text) > routerconf.MaxKey {
			return "", fmt.Errorf("expected text in quotes, of up to %d bytes", routerconf.MaxKey)
		}
		return v.text, nil
	}}
)

// readSettings gives each node the lab's settings, and its own over them.
func (c *checker) readSettings() {
	lab := c.settingsOver(Settings{}, c.top.settings)
	for _, d := range c.nodes.all {
		d.Settings = c.settingsOver(lab, d.settings)
		if d.settings == nil || !d.table.good("router") {
			continue
		}
		for _, v := range d.settings.children {
			if settingsKeys[v.key] != nil && v.key != d.Router {
				c.addf(v.line, "settings: those of %s do not apply to a %s node", v.key, d.Router)
			}
		}
	}
}

func (c *checker) settingsOver(base Settings, table *value) Settings {
	if table == nil {
		return base
	}
	d := settingsDraft{Settings: base}
	for _, v := range table.children {
		switch keys := settingsKeys[v.key]; {
		case v.bad:
		case keys == nil:
			c.unknown(v.line, "protocol with settings", v.key, slices.Sorted(maps.Keys(settingsKeys)))
		case v.kind != unstable.Table:
			c.addf(v.line, "settings: expected a table such as [settings.%s], not %s", v.key, v.describe())
		default:
			keys.decode(c.report, "settings."+v.key, v, &d)
		}
	}
	if d.allow != nil {
		if len(d.allow) == 0 {
			c.addf(table.child(Router3DR).lineOf("allow"), "allow: the list is empty; leave it out to admit all, or set max_members = 1 to admit none")
		}
		d.ThreeDR.Allow = c.namesOrMACs(d.allow)
	}
	if d.deny != nil {
		d.ThreeDR.Deny = c.namesOrMACs(d.deny)
	}
	return d.Settings
}

func (c *checker) namesOrMACs(references []reference) (list []string) {
	for _, ref := range references {
		if address, err := mac.Parse(ref.name); err == nil {
			list = append(list, address.String())
		} else if node := c.nodes.find(c.report, ref); node != nil {
			list = append(list, node.Name)
		}
	}
	return list
}

// Capabilities is what a node's router says that the node has. Its fields are for the lab alone.
type Capabilities = routerconf.Capabilities

var servicesType = valueType[[]string]{name: "a list of names", read: func(v *value) ([]string, error) {
	references, err := referencesType.read(v)
	if err != nil {
		return nil, err
	}
	services := make([]string, len(references))
	for i, ref := range references {
		services[i] = ref.name
	}
	return services, Capabilities{Services: services}.Check()
}}

// capabilityKeys are the keys that nodes and events share.
func capabilityKeys[D any](place func(*D) *Capabilities, kinds ...string) keyTable[D] {
	return keyTable[D]{
		field("battery", scalar(`a percentage or "mains"`, routerconf.ParseBattery), func(d *D) *routerconf.Battery { return &place(d).Battery },
			"the battery's charge from 1 to 100, or mains").onlyFor(kinds...),
		field("services", servicesType, func(d *D) *[]string { return &place(d).Services },
			"the names of the services that the node offers").onlyFor(kinds...),
		field("cpus", integer(1, routerconf.MaxCPUs), func(d *D) *int { return &place(d).CPUs },
			"the number of CPUs that the node announces").onlyFor(kinds...),
		field("storage", size[int64](1, 1<<60), func(d *D) *int64 { return &place(d).Storage },
			"the storage that the node announces").onlyFor(kinds...),
	}
}
