package topology

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/3drlab/3drlab/internal/routerconf"
)

const routerFBR = "fbr"

var fbrKeys = keyTable[settingsDraft]{
	field("kappa", scalar("a number", parseKappa), func(d *settingsDraft) *float64 { return &d.FBR.Kappa },
		"the share of the way to each higher neighbour that a potential rises by"),
	field("repair", optional(booleanType), func(d *settingsDraft) **bool { return &d.FBR.Repair },
		"whether failed transmissions count, and changes are told at once"),
	field("signal", booleanType, func(d *settingsDraft) *bool { return &d.FBR.Signal },
		"whether neighbours are weighed by their signal"),
	field("load", booleanType, func(d *settingsDraft) *bool { return &d.FBR.Load },
		"whether a busy gateway lowers its potential"),
	field("announce", optional(booleanType), func(d *settingsDraft) **bool { return &d.FBR.Announce },
		"whether a silent node keeps its route in the gateway's cache"),
	field("backbone", optional(booleanType), func(d *settingsDraft) **bool { return &d.FBR.Backbone },
		"whether gateways pass traffic between mesh nodes over their uplink"),
}

func parseKappa(text string) (float64, error) {
	kappa, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil {
		return 0, fmt.Errorf("expected a number such as 0.25, not %.40q", text)
	}
	return kappa, routerconf.CheckKappa(kappa)
}

// checkField sees that Field Based Routing has a gateway, without which it carries nothing.
func (c *checker) checkField() {
	first := slices.IndexFunc(c.nodes.all, func(d *nodeDraft) bool { return d.Router == routerFBR })
	isGateway := func(d *nodeDraft) bool { return d.Router == routerFBR && d.Uplink != "" }
	if first >= 0 && !c.unsure && !slices.ContainsFunc(c.nodes.all, isGateway) {
		c.addf(c.nodes.all[first].table.line, `fbr sends all traffic by way of a gateway, and no fbr node is one; `+
			`give one an uplink = "WIRE" that leads to a node with router = "none"`)
	}
}
