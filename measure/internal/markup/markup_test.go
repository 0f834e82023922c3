package markup

import (
	"encoding/xml"
	"testing"

	"pgregory.net/rapid"
)

func TestAnyBytesStayText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const kept = `"><b a='&amp;'>]]>`
		text := rapid.String().Draw(t, "text") + string(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes"))
		var b Builder
		b.Addf(`<p a="%s" b="%s">%s</p>`, text, kept, text+kept)
		var p struct {
			B        string     `xml:"b,attr"`
			Children []struct{} `xml:",any"`
		}
		if err := xml.Unmarshal([]byte(b.String()), &p); err != nil || p.B != kept || len(p.Children) > 0 {
			t.Fatalf("%s gave %+v, %v", b.String(), p, err)
		}
	})
}
