package routerconf

import (
	"cmp"
	"fmt"
)

// FBR is the settings of Field Based Routing. The zero value has the defaults.
type FBR struct {
	// Kappa is the share of the way to each higher neighbour that a potential rises by.
	Kappa float64 `toml:"kappa,omitempty" json:",omitempty"`
	// Repair, Announce and Backbone are on unless they are false.
	Repair   *bool `toml:"repair,omitempty" json:",omitempty"`
	Announce *bool `toml:"announce,omitempty" json:",omitempty"`
	Backbone *bool `toml:"backbone,omitempty" json:",omitempty"`
	// Signal weighs neighbours by their signal, and Load lowers a busy gateway's potential.
	Signal bool `toml:"signal,omitempty" json:",omitempty"`
	Load   bool `toml:"load,omitempty" json:",omitempty"`
}

// KappaOrDefault is the κ in force.
func (s FBR) KappaOrDefault() float64 { return cmp.Or(s.Kappa, 0.25) }

// Repairs reports whether failed transmissions count, and changes are told at once.
func (s FBR) Repairs() bool { return s.Repair == nil || *s.Repair }

// Announces reports whether a silent node keeps its route in the gateway's cache.
func (s FBR) Announces() bool { return s.Announce == nil || *s.Announce }

// SharesWire reports whether gateways pass traffic between mesh nodes over their uplink.
func (s FBR) SharesWire() bool { return s.Backbone == nil || *s.Backbone }

// CheckKappa refuses a κ that makes no slope.
func CheckKappa(kappa float64) error {
	if kappa >= 0.01 && kappa <= 0.99 {
		return nil
	}
	return fmt.Errorf("%v is not between 0.01 and 0.99", kappa)
}

func (s FBR) problems() []string {
	if err := CheckKappa(s.KappaOrDefault()); err != nil {
		return []string{"fbr.kappa: " + err.Error()}
	}
	return nil
}
