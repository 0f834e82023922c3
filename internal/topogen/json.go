package topogen

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/3drlab/3drlab/internal/textfile"
)

const (
	maxDepth  = 32
	maxValues = 2_000_000 // bounds the memory that a file of empty lists can take
)

// object is a JSON object. Its keys are in lower case, and take removes them, so what remains is
// what the importer made no use of. Null and blank values count as absent.
type object struct {
	line   int
	fields map[string]any // *object, []any, string, json.Number or bool
}

func errorAt(line int, format string, args ...any) error {
	return &textfile.Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}

// jsonReader reads by tokens, since Unmarshal knows no lines and lets a repeated key win silently.
type jsonReader struct {
	*json.Decoder
	text         []byte
	offset, line int
}

func parseJSON(text []byte) (any, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, errors.New("the file is empty")
	}
	if err := checkSize(text); err != nil {
		return nil, err
	}
	r := jsonReader{Decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	r.UseNumber()
	root, err := r.value(1)
	if _, ours := errors.AsType[*textfile.Error](err); ours {
		return nil, err
	}
	if _, end := r.Token(); err == nil && errors.Is(end, io.EOF) {
		return root, nil
	}
	// Only a check of the whole text places a syntax error exactly.
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
		return nil, errorAt(1+bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n")), "not valid JSON: %v", syntax)
	}
	return nil, errorAt(r.currentLine(), "not valid JSON")
}

// checkSize counts without decoding, so that a file past the limits is refused at once.
func checkSize(text []byte) error {
	var commas []int // of each list or object that is open
	values, line, quoted := 1, 1, false
	for i := 0; i < len(text) && len(commas) <= maxDepth; i++ {
		switch char := text[i]; {
		case char == '\n':
			line++
		case char == '"':
			quoted = !quoted
		case quoted && char == '\\':
			i++
		case quoted:
		case char == '[' || char == '{':
			commas, values = append(commas, 0), values+1
		case len(commas) == 0:
		case char == ']' || char == '}':
			commas = commas[:len(commas)-1]
		case char == ',':
			values++
			if commas[len(commas)-1]++; commas[len(commas)-1] >= maxLinks {
				return errorAt(line, "a list has more than the limit of %d entries; a lab has at most %d nodes and %[1]d links", maxLinks, maxNodes)
			}
		}
		if values > maxValues {
			return errorAt(line, "the file has more than the limit of %d values", maxValues)
		}
	}
	return nil
}

func (r *jsonReader) currentLine() int {
	offset := int(r.InputOffset())
	r.line += bytes.Count(r.text[r.offset:offset], []byte("\n"))
	r.offset = offset
	return r.line
}

func (r *jsonReader) value(depth int) (any, error) {
	token, err := r.Token()
	if text, ok := token.(string); ok {
		if text = strings.TrimSpace(text); text == "" {
			return nil, nil
		}
		return text, nil
	}
	switch opening, nests := token.(json.Delim); {
	case !nests:
		return token, err
	case depth > maxDepth:
		return nil, errorAt(r.currentLine(), "the nesting is deeper than the limit of %d levels", maxDepth)
	case opening == '{':
		return r.object(depth)
	}
	list := []any{}
	for r.More() {
		item, err := r.value(depth + 1)
		if err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	_, err = r.Token()
	return list, err
}

func (r *jsonReader) object(depth int) (any, error) {
	o := &object{line: r.currentLine(), fields: map[string]any{}}
	for r.More() {
		token, err := r.Token()
		if err != nil {
			return nil, err
		}
		key, _ := token.(string)
		key = strings.ToLower(strings.TrimSpace(key))
		if o.has(key) {
			return nil, errorAt(r.currentLine(), "the key %s comes twice in one object", quote(key))
		}
		value, err := r.value(depth + 1)
		if err != nil {
			return nil, err
		}
		if value != nil {
			o.fields[key] = value
		}
	}
	_, err := r.Token()
	return o, err
}

func (o *object) has(key string) bool { return o.fields[key] != nil }

func (o *object) take(key string) any {
	value := o.fields[key]
	delete(o.fields, key)
	return value
}

// text takes a string or a number, and leaves a value of any other type.
func (o *object) text(key string) string {
	text := textOf(o.fields[key])
	if text != "" {
		o.take(key)
	}
	return text
}

func (o *object) keyword(key string) string { return strings.ToLower(o.text(key)) }

// textOf spells 77, 77.0 and "77" alike.
func textOf(value any) string {
	if number, ok := value.(json.Number); ok {
		if f, err := number.Float64(); err == nil && math.Abs(f) < 1<<53 {
			return strconv.FormatFloat(f, 'f', -1, 64)
		}
		return number.String()
	}
	text, _ := value.(string)
	return text
}

// number takes a number from 0 to most, quoted or not.
func (o *object) number(key string, most float64) (value float64, given bool, err error) {
	if !o.has(key) {
		return 0, false, nil
	}
	text := o.keyword(key)
	if text == "infinite" { // as olsrd writes it
		text = "inf"
	}
	value, err = strconv.ParseFloat(text, 64)
	switch {
	case text == "":
		return 0, false, errorAt(o.line, "%s must be a number", key)
	case err != nil || math.IsNaN(value):
		return 0, false, errorAt(o.line, "%s: %s is not a number such as 0.75", key, quote(text))
	case value < 0:
		return 0, false, errorAt(o.line, "%s: %v is negative", key, value)
	case value > most:
		return 0, false, errorAt(o.line, "%s: %v is out of range; use 0 to %v", key, value, most)
	}
	return value, true, nil
}

// objects takes a list of objects.
func (o *object) objects(key string) ([]*object, error) {
	list, ok := o.fields[key].([]any)
	if o.take(key) != nil && !ok {
		return nil, errorAt(o.line, "%q must be a list", key)
	}
	var objects []*object
	for i, item := range list {
		entry, ok := item.(*object)
		if !ok {
			return nil, fmt.Errorf("entry %d of %q is not an object", i+1, key)
		}
		objects = append(objects, entry)
	}
	return objects, nil
}

// properties moves the fields of NetJSON's "properties" up beside the others.
func (o *object) properties() {
	if inner, ok := o.fields["properties"].(*object); ok {
		o.take("properties")
		for key, value := range inner.fields {
			o.fields["properties."+key] = value
		}
	}
}
