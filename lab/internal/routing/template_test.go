package routing

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var gateway = Node{Name: "gw", Number: 2, Address: netip.MustParseAddr("10.1.0.2"), Folder: "/a b/{{node}}", Interfaces: []Interface{
	{Name: "wlan0", Kind: "wifi", Address: netip.MustParseAddr("10.1.0.2")},
	{Name: "pan0", Kind: "bluetooth", Address: netip.MustParseAddr("10.2.0.1")},
	{Name: "eth0", Kind: "wire", Address: netip.MustParseAddr("10.3.0.1")},
}}

func TestExpand(t *testing.T) {
	for template, want := range map[string]string{
		"{{node}} {{ Number }} {{address}}":                   "gw 2 10.1.0.2",
		"{{folder}}":                                          "/a b/{{node}}",
		"a {{{node}}} { b { c }}":                             "a {gw} { b { c }}",
		"<{{each radio}}{{node}}:{{interface}} {{end}}>":      "<gw:wlan0 gw:pan0 >",
		"{{each wire}}{{interface.address}}{{end}}{{number}}": "10.3.0.12",
	} {
		if fault := Check(template, false); fault != nil {
			t.Errorf("%s: %+v", template, fault)
		} else if got := gateway.Expand(template); got != want {
			t.Errorf("%s gives %q, want %q", template, got, want)
		}
	}
}

func TestRepeat(t *testing.T) {
	got := gateway.Repeat([]string{"{{folder}}"}, []string{"-i", "{{interface}}"}, []string{"{{each radio}}{{interface}},{{end}}"})
	want := [][]string{{"/a b/{{node}}"}, {"-i", "wlan0"}, {"-i", "pan0"}, {"-i", "eth0"}, {"wlan0,pan0,"}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatPassesTheCheckIsFilledInCompletely(t *testing.T) {
	words := []string{"{{", "}}", "x", "\n", "{{each}}", "{{end}}", "{{each wifi}}", "{{node}}", "{{interface}}", "{{}}"}
	rapid.Check(t, func(t *rapid.T) {
		template := strings.Join(rapid.SliceOfN(rapid.SampledFrom(words), 0, 6).Draw(t, "words"), " ")
		if fault := Check(template, true); fault != nil {
			if fault.Line > strings.Count(template, "\n") {
				t.Fatalf("%+v is beyond the end", fault)
			}
			return
		}
		for _, filled := range gateway.Repeat([]string{template}) {
			if strings.Contains(filled[0], "{{") {
				t.Fatalf("a tag is left in %q", filled[0])
			}
		}
	})
}
