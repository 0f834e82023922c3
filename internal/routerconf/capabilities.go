package routerconf

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/3drlab/3drlab/internal/units"
)

// Limits that keep a node's capabilities within one datagram.
const (
	MaxCPUs        = math.MaxUint16
	maxServices    = 16
	maxServiceName = 32
)

// Capabilities is what a node says that it has. A zero field is not given.
type Capabilities struct {
	Battery Battery `toml:"battery,omitempty" json:"battery,omitzero"`
	// Services is not given where it is nil; an empty list says that there are none.
	Services []string `toml:"services,omitempty" json:"services,omitzero"`
	CPUs     int      `toml:"cpus,omitempty" json:"cpus,omitzero"`
	Storage  int64    `toml:"storage,omitempty" json:"storage,omitzero"` // bytes
}

// Over returns c, with base's values where it gives none.
func (c Capabilities) Over(base Capabilities) Capabilities {
	if c.Services == nil {
		c.Services = base.Services
	}
	c.Battery, c.CPUs, c.Storage = cmp.Or(c.Battery, base.Battery), cmp.Or(c.CPUs, base.CPUs), cmp.Or(c.Storage, base.Storage)
	return c
}

// Describe lists those that are given.
func (c Capabilities) Describe() string {
	var parts []string
	if c.Battery != 0 {
		parts = append(parts, "battery "+c.Battery.String())
	}
	if c.Services != nil {
		parts = append(parts, fmt.Sprintf("services %q", c.Services))
	}
	if c.CPUs != 0 {
		parts = append(parts, fmt.Sprint("cpus ", c.CPUs))
	}
	if c.Storage != 0 {
		parts = append(parts, "storage "+units.FormatSize(c.Storage))
	}
	return strings.Join(parts, ", ")
}

// Check finds the first value that cannot be announced.
func (c Capabilities) Check() error {
	switch {
	case c.Battery != Mains && (c.Battery < 0 || c.Battery > 100):
		return fmt.Errorf(`a battery of %d is neither from 1 to 100 nor "mains"`, c.Battery)
	case c.CPUs < 0 || c.CPUs > MaxCPUs:
		return fmt.Errorf("%d CPUs is out of range; use 1 to %d", c.CPUs, MaxCPUs)
	case c.Storage < 0:
		return fmt.Errorf("the storage, %d bytes, is negative", c.Storage)
	case len(c.Services) > maxServices:
		return fmt.Errorf("there are %d services, and the most is %d", len(c.Services), maxServices)
	}
	for i, name := range c.Services {
		switch {
		case strings.TrimSpace(name) == "" || len(name) > maxServiceName:
			return fmt.Errorf("the service %.70q needs a name of 1 to %d bytes", name, maxServiceName)
		case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
			return fmt.Errorf("the service %q is not a line of text", name)
		case slices.Contains(c.Services[:i], name):
			return fmt.Errorf("the service %q is there twice", name)
		}
	}
	return nil
}

// Battery is a charge from 1 to 100 percent, or Mains.
type Battery int

// Mains is the Battery of a node that does not depend on one.
const Mains Battery = math.MinInt32

// ParseBattery reads "40", "40%" or "mains".
func ParseBattery(text string) (Battery, error) {
	word := strings.ToLower(strings.TrimSpace(text))
	if word == Mains.String() {
		return Mains, nil
	}
	percent, err := strconv.Atoi(strings.TrimSpace(strings.TrimSuffix(word, "%")))
	if err != nil || percent < 1 || percent > 100 {
		return 0, fmt.Errorf(`%.70q is neither a whole percentage from 1 to 100 nor "mains"`, text)
	}
	return Battery(percent), nil
}

func (b Battery) String() string {
	if b == Mains {
		return "mains"
	}
	return strconv.Itoa(int(b)) + "%"
}

// MarshalText writes what ParseBattery reads.
func (b Battery) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText reads what ParseBattery does.
func (b *Battery) UnmarshalText(text []byte) (err error) {
	*b, err = ParseBattery(string(text))
	return err
}
