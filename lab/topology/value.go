package topology

import "github.com/pelletier/go-toml/v2/unstable"

// indexFrom is the size from which a table is worth a map.
const indexFrom = 12

// value is a table, a list or a scalar of the file, with its line. Sections are checked from this
// tree and not from the text, so a key can be overridden between the two steps.
type value struct {
	key      string // in lower case, unless it is a user's name for something
	text     string // of a scalar
	line     int
	lastLine int           // of a string
	kind     unstable.Kind // Table, Array or a scalar's kind
	children []*value      // in the file's order
	index    map[string]*value

	defined bool // a table that has had its header
	sealed  bool // written inline, so TOML allows no additions
	named   bool // a table whose keys are users' names
	bad     bool // already reported, so nothing more is said of it
}

func (v *value) child(key string) *value {
	if v.index != nil {
		return v.index[key]
	}
	for _, child := range v.children {
		if child.key == key {
			return child
		}
	}
	return nil
}

func (v *value) add(child *value) {
	v.children = append(v.children, child)
	switch {
	case v.index != nil:
		v.index[child.key] = child
	case v.kind == unstable.Table && len(v.children) >= indexFrom:
		v.index = make(map[string]*value)
		for _, each := range v.children {
			v.index[each.key] = each
		}
	}
}

// has reports whether the table sets the key, rightly or wrongly.
func (v *value) has(key string) bool { return v.child(key) != nil }

// good reports whether the table sets the key to something that was accepted.
func (v *value) good(key string) bool {
	child := v.child(key)
	return child != nil && !child.bad
}

// lineOf returns the line of a key, or of the table where it lacks the key.
func (v *value) lineOf(key string) int {
	if child := v.child(key); child != nil {
		return child.line
	}
	return v.line
}

// items returns the elements of a list. A lone value counts as a list of one.
func (v *value) items() []*value {
	if v.kind == unstable.Array {
		return v.children
	}
	return []*value{v}
}

// describe names the value's type for a message.
func (v *value) describe() string {
	switch v.kind {
	case unstable.Table:
		return "a table"
	case unstable.Array:
		return "a list"
	case unstable.String:
		return "text"
	case unstable.Bool:
		return v.text
	case unstable.Integer, unstable.Float:
		return "a number"
	default:
		return "a date or time"
	}
}
