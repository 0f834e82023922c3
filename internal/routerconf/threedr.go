package routerconf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// The route policies of 3D Routing.
const (
	PolicyAirtime = "airtime"
	PolicyHops    = "hops"
	PolicyEnergy  = "energy"
)

// Policies lists them, the default first.
func Policies() []string { return []string{PolicyAirtime, PolicyHops, PolicyEnergy} }

// MaxKey is the length of the longest key, in bytes.
const MaxKey = 1024

// ThreeDR is the settings of 3D Routing. The zero value has the defaults.
type ThreeDR struct {
	// Manual nodes neither start nor join a network until they are told to.
	Manual bool `toml:"manual,omitempty" json:",omitempty"`
	// Allow, Deny and MaxMembers are the policy of a node while it leads. The lists hold node names
	// and MACs. An empty Allow admits all, and a MaxMembers of 0 any number.
	Allow      []string `toml:"allow,omitempty" json:",omitempty"`
	Deny       []string `toml:"deny,omitempty" json:",omitempty"`
	MaxMembers int      `toml:"max_members,omitempty" json:",omitempty"`
	// Standby, if false, refuses the Leader's offer.
	Standby *bool `toml:"standby,omitempty" json:",omitempty"`
	// Policy is one of Policies, or "" for the default.
	Policy string `toml:"policy,omitempty" json:",omitempty"`
	// Key is the network's shared secret, or "" for an open network. It must stay out of logs.
	Key string `toml:"key,omitempty" json:",omitempty"`
}

// RefusesStandby reports whether the node turns down the Leader's offer.
func (s ThreeDR) RefusesStandby() bool { return s.Standby != nil && !*s.Standby }

func (s ThreeDR) problems() (problems []string) {
	if s.Policy != "" && !slices.Contains(Policies(), s.Policy) {
		problems = append(problems, fmt.Sprintf("the policy is %q, not one of %s", s.Policy, strings.Join(Policies(), ", ")))
	}
	if s.MaxMembers < 0 {
		problems = append(problems, "max_members is negative")
	}
	if slices.Contains(s.Allow, "") || slices.Contains(s.Deny, "") {
		problems = append(problems, "allow and deny take names and MACs, and one is empty")
	}
	if len(s.Key) > MaxKey {
		problems = append(problems, fmt.Sprintf("the key is longer than %d bytes", MaxKey))
	}
	return problems
}

// readKey fills Key from KeyFile, which is relative to folder.
func (c *Config) readKey(folder string) error {
	if c.KeyFile == "" {
		return nil
	}
	if c.Key != "" {
		return errors.New("give key or key_file, not both")
	}
	path := c.KeyFile
	if !filepath.IsAbs(path) {
		path = filepath.Join(folder, path)
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("cannot read the key: %w", err)
	}
	defer file.Close()
	key, err := io.ReadAll(io.LimitReader(file, 2*MaxKey))
	if err != nil {
		return fmt.Errorf("cannot read the key: %w", err)
	}
	if c.Key = string(bytes.TrimRight(key, "\r\n")); c.Key == "" {
		return fmt.Errorf("the key file %s is empty", path)
	}
	return nil
}
