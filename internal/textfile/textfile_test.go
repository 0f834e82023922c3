package textfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.StringMatching(`([a-z]{3,9} = "[a-zµ網📡]{0,5}"\n{1,2}){0,20}`).Draw(t, "text")
		saved := strings.ReplaceAll(want, "\n", rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "line end"))
		data, err := rapid.SampledFrom(encodings).Draw(t, "encoding").NewEncoder().Bytes([]byte(saved))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := Decode(data); err != nil || string(got) != want {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"a\r\nb\r\n# J\xfalio":         "line 3: the byte 0xFA is not UTF-8",
		"\x7fELF\x00\x00\x00\x00":      "line 1: this is not a text file",
		"\xff\xfea\x00\n\x00b":         "line 2: the file is UTF-16LE",
		"\xfe\xff\x00a\xd8\x00\x00b":   "damaged or cut short",
		strings.Repeat("#", MaxSize+1): "limit of 16 MiB",
	} {
		var refusal *Error
		if _, err := Decode([]byte(data)); !errors.As(err, &refusal) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gave %v, want %s", data, err, want)
		}
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if _, err := Read(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if err := os.WriteFile(path, []byte("\uFEFFa\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(path); err != nil || string(got) != "a\n" {
		t.Errorf("got %q, %v", got, err)
	}
	if err := os.Truncate(path, 4*MaxSize); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); err == nil || !strings.Contains(err.Error(), "16 MiB") {
		t.Errorf("a large file gave %v", err)
	}
}
