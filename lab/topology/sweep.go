package topology

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

const maxSweptKeys = 32

// sweptKey is a key of the sweep, and the place in the file that it stands for.
type sweptKey struct {
	SweptKey
	line   int
	values []*value // nil where an option has fixed the key
	table  *value   // the top level, or an entry of a section
	below  []string // the keys that lead on from table
}

// readSweep reads the lists of a sweep, whose keys may be dotted, quoted or nested.
func (c *checker) readSweep(root, table *value) (sweep []sweptKey) {
	var walk func(path string, v *value)
	walk = func(path string, v *value) {
		switch {
		case v.bad:
		case v.kind == unstable.Table && len(v.children) > 0:
			for _, child := range v.children {
				walk(path+"."+child.key, child)
			}
		case v.kind != unstable.Array || len(v.children) == 0:
			c.addf(v.line, "sweep: %.70q needs a list of one or more values to try, in square brackets", path)
		case len(sweep) == maxSweptKeys:
			c.addf(v.line, "sweep: more than the limit of %d keys", maxSweptKeys)
		default:
			key := sweptKey{line: v.line, values: v.children}
			if c.locate(&key, root, path) && c.listValues(&key) && c.standsAlone(key, sweep) {
				sweep = append(sweep, key)
			}
		}
	}
	for _, child := range table.children {
		walk(child.key, child)
	}
	slices.SortStableFunc(sweep, func(a, b sweptKey) int { return a.line - b.line })
	return sweep
}

// locate finds what a dotted path means. Whether its last key exists is left to the checker.
func (c *checker) locate(key *sweptKey, root *value, path string) bool {
	first, rest, _ := strings.Cut(path, ".")
	section, isSection := sections[first]
	switch {
	case first == "name" || first == "campaign":
		c.addf(key.line, "sweep: %q belongs to the whole campaign, and cannot be swept", first)
		return false
	case topKeys.find(first) == nil:
		c.unknown(key.line, "key to sweep", first, topKeys.names())
		return false
	case !isSection:
		key.Path, key.table, key.below = path, root, strings.Split(path, ".")
		return true
	}
	var entries []*value
	if list := root.child(first); list != nil {
		entries = list.children
	}
	var names []string
	found := ""
	for i, entry := range entries {
		for _, name := range entryNames(section, entry, i) {
			names = append(names, name)
			// A name may have dots of its own, so the longest that fits is meant.
			fits := strings.HasPrefix(rest, strings.ToLower(name)+".") && entry.kind == unstable.Table
			if fits && (len(name) > len(found) || len(name) == len(found) && name != strconv.Itoa(i+1)) {
				found, key.table = name, entry
			}
		}
	}
	if key.table == nil {
		c.reportNoEntry(key.line, first, rest, names, len(entries))
		return false
	}
	rest = rest[len(strings.ToLower(found))+1:]
	key.Path, key.below = first+"."+found+"."+rest, strings.Split(rest, ".")
	return true
}

// entryNames returns what a path may call the i-th entry of a section.
func entryNames(s section, entry *value, i int) []string {
	if s.named {
		return []string{entry.key}
	}
	if name := entry.child("name"); name != nil && name.text != "" {
		return []string{name.text, strconv.Itoa(i + 1)}
	}
	return []string{strconv.Itoa(i + 1)}
}

func (c *checker) reportNoEntry(line int, section, rest string, names []string, count int) {
	name, _, hasKey := strings.Cut(rest, ".")
	_, err := strconv.Atoi(name)
	switch {
	case count == 0:
		c.addf(line, "sweep: the file has no %s", section)
	case !hasKey:
		c.addf(line, "sweep: name one %s and one of its keys, as in %s.%s.KEY", section, section, names[0])
	case err == nil && !sections[section].named:
		c.addf(line, "sweep: there is no %s %s; the file has %d, counted from 1", section, name, count)
	default:
		c.addf(line, "sweep: there is no %s %.70q%s", section, name, advice(name, names))
	}
}

// listValues fills in the key's Values. An option that sets the key narrows them to its own.
func (c *checker) listValues(key *sweptKey) bool {
	switch {
	case key.Path == "router" && c.options.router != "":
		key.values, key.Values = nil, []string{c.options.router}
	case key.Path == "seed" && c.options.seed != nil:
		key.values, key.Values = nil, []string{strconv.FormatUint(*c.options.seed, 10)}
	}
	seen := make(map[string]bool)
	for _, v := range key.values {
		text := v.inline()
		if seen[text] {
			c.addf(v.line, "sweep: %s has %.70q twice; use repeats for more trials", key.Path, text)
			return false
		}
		seen[text], key.Values = true, append(key.Values, text)
	}
	return true
}

// standsAlone refuses a key that is, holds or lies within one of the others.
func (c *checker) standsAlone(key sweptKey, others []sweptKey) bool {
	for _, other := range others {
		shared := min(len(key.below), len(other.below))
		if key.table == other.table && slices.Equal(key.below[:shared], other.below[:shared]) {
			c.addf(key.line, "sweep: %s is already swept as %s on line %d", key.Path, other.Path, other.line)
			return false
		}
	}
	return true
}

// applySweep writes a point's values into the file's tree.
func (c *checker) applySweep(sweep []sweptKey, point int) {
	for i, choice := range c.campaign.choices(point) {
		key := sweep[i]
		if key.values == nil {
			continue
		}
		chosen := key.values[choice]
		// Like WithRouter, this lets nodes keep keys that only some of the routers use.
		if key.Path == "router" && chosen.text != "" {
			c.options.router = chosen.text
			continue
		}
		table, last := key.table, len(key.below)-1
		for _, step := range key.below[:last] {
			if table = table.within(step, key.line); table == nil {
				break
			}
		}
		if table == nil || table.kind != unstable.Table {
			c.addf(key.line, "sweep: %s leads into a value that has no such part; sweep the whole value", key.Path)
			continue
		}
		table.set(key.below[last], chosen)
	}
}

// within returns a table's child, which it makes if need be, or a list's by its number.
func (v *value) within(step string, line int) *value {
	if v.kind == unstable.Table {
		if !v.has(step) {
			v.add(&value{key: step, line: line, kind: unstable.Table})
		}
		return v.child(step)
	}
	if n, err := strconv.Atoi(step); err == nil && n >= 1 && n <= len(v.children) {
		return v.children[n-1]
	}
	return nil
}

// set gives a table's key a value, in place of any that it has.
func (v *value) set(key string, to *value) {
	replacement := *to
	replacement.key = key
	if old := v.child(key); old != nil {
		*old = replacement
	} else {
		v.add(&replacement)
	}
}

// inline writes a value on one line, without quotes.
func (v *value) inline() string {
	parts := make([]string, len(v.children))
	for i, child := range v.children {
		if parts[i] = child.inline(); v.kind == unstable.Table {
			parts[i] = child.key + " = " + parts[i]
		}
	}
	switch v.kind {
	case unstable.Table:
		return "{" + strings.Join(parts, ", ") + "}"
	case unstable.Array:
		return "[" + strings.Join(parts, ", ") + "]"
	default:
		return v.text
	}
}
