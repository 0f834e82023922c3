package routerconf

import (
	"fmt"
	"slices"
)

// WiFIX is the settings of the single-radio WiFIX.
type WiFIX struct {
	// Root is set in the one node that the tree grows from.
	Root bool `toml:"root,omitempty" json:",omitempty"`
}

// WiFIXDR is the settings of the dual-radio WiFIX.
type WiFIXDR struct {
	Root bool `toml:"root,omitempty" json:",omitempty"`
	// Channel is the root's. With 0 it makes a survey.
	Channel int `toml:"channel,omitempty" json:",omitempty"`
	// AvoidSiblings keeps an access point off the channels of the siblings that it hears.
	AvoidSiblings bool `toml:"avoid_siblings,omitempty" json:",omitempty"`
}

// WiFIXChannels are those that WiFIX-DR chooses among, in the order that settles a tie.
func WiFIXChannels() []int {
	return []int{1, 6, 11, 36, 40, 44, 48, 52, 56, 60, 64, 100, 104, 108, 112, 116}
}

// CheckWiFIXChannel refuses a channel on which no node would look for the root.
func CheckWiFIXChannel(channel int) error {
	if slices.Contains(WiFIXChannels(), channel) {
		return nil
	}
	return fmt.Errorf("wifix-dr does not use channel %d; it has 1, 6, 11, and 36 to 64 and 100 to 116 in steps of 4", channel)
}

func (s WiFIXDR) problems() []string {
	if err := CheckWiFIXChannel(s.Channel); s.Channel != 0 && err != nil {
		return []string{"wifix-dr.channel: " + err.Error()}
	}
	return nil
}
