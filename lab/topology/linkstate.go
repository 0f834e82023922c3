package topology

import (
	"slices"

	"github.com/3drlab/3drlab/lab/internal/routing"
)

// checkSerial sees that a router which lives on RFCOMM is given nothing but Bluetooth.
func (c *checker) checkSerial() {
	for _, d := range c.nodes.all {
		for _, network := range d.networks {
			if routing.Find(d.Router).Serial && network.Kind != Bluetooth && network.Kind != "" {
				c.addf(d.table.line, `the router %s runs over Bluetooth alone, and node %q is on the %s network %q; `+
					`give that kind = "bluetooth", or the node another router`, d.Router, d.Name, network.Kind, network.Name)
			}
		}
	}
}

// serial reports whether all members make their own connections, so that they need not fit one piconet.
func (d *networkDraft) serial() bool {
	return !slices.ContainsFunc(d.members, func(n *nodeDraft) bool { return !routing.Find(n.Router).Serial })
}
