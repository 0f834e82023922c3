package topology

import "bytes"

const (
	maxNesting = 32
	// maxSeparators bounds what the TOML parser builds. The most links, with every key set, need less.
	maxSeparators = 2_000_000

	tooDeep      = "nested deeper than the limit of %d levels"
	noBreakSpace = "\u00a0"
)

// prescan refuses text that is too deep or too dense before the TOML parser spends memory on it. It
// also mends, in place, two things that TOML itself refuses: TRUE or False in another letter case,
// and the no-break spaces of text copied from a web page.
func prescan(text []byte, r *report) bool {
	depth, dots, separators := 0, 0, 0
	for at := 0; at < len(text); at++ {
		switch text[at] {
		case '#':
			at = lineEnd(text, at) - 1
		case '"', '\'':
			at = stringEnd(text, at) - 1
		case noBreakSpace[0]:
			if bytes.HasPrefix(text[at:], []byte(noBreakSpace)) {
				copy(text[at:], "  ")
			}
		case '[', '{':
			depth++
			separators++
		case ']', '}':
			depth = max(depth-1, 0)
		case '.':
			dots++
			separators++
		case '=':
			lowerBoolean(text[at+1:])
			fallthrough
		case ',':
			separators++
			fallthrough
		case '\n':
			dots = 0
		default:
			continue
		}
		if depth > maxNesting || dots > maxNesting {
			r.addf(lineOf(text, at), tooDeep, maxNesting)
			return false
		}
		if separators > maxSeparators {
			r.addf(lineOf(text, at), "too many keys and values: a lab has at most %d nodes and %d links", maxNodes, maxLinks)
			return false
		}
	}
	return true
}

func lowerBoolean(rest []byte) {
	rest = bytes.TrimLeft(rest, " \t"+noBreakSpace)
	for _, word := range [...]string{"true", "false"} {
		if len(rest) >= len(word) && bytes.EqualFold(rest[:len(word)], []byte(word)) {
			copy(rest, word)
		}
	}
}

// stringEnd returns the offset after the string that opens at start, or where it breaks off.
func stringEnd(text []byte, start int) int {
	quote := text[start]
	triple := []byte{quote, quote, quote}
	multiline := bytes.HasPrefix(text[start:], triple)
	at := start + 1
	if multiline {
		at += 2
	}
	for ; at < len(text); at++ {
		switch c := text[at]; {
		case c == '\\' && quote == '"':
			at++
		case !multiline && c == '\n':
			return at
		case !multiline && c == quote:
			return at + 1
		case c == quote && bytes.HasPrefix(text[at:], triple):
			// Quotes just before the closing three are part of the string.
			return len(text) - len(bytes.TrimLeft(text[at:], string(quote)))
		}
	}
	return len(text)
}

// lineEnd returns the offset of the next newline, or the text's length.
func lineEnd(text []byte, from int) int {
	if n := bytes.IndexByte(text[from:], '\n'); n >= 0 {
		return from + n
	}
	return len(text)
}

func lineOf(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
