package main

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestProgress(t *testing.T) {
	show := func(columns int) string {
		var out strings.Builder
		synctest.Test(t, func(*testing.T) {
			p := &progress{out: &out, columns: columns}
			for done := range 251 {
				p.update("rtt", done, 250)
				time.Sleep(100 * time.Millisecond)
			}
			p.clear()
		})
		return out.String()
	}
	if got, want := show(0), "rtt 0/250\nrtt 100/250, 15s left\nrtt 200/250, 5s left\n"; got != want {
		t.Errorf("without a terminal: %q, want %q", got, want)
	}
	if got := show(80); !strings.Contains(got, "\rrtt [============            ] 125/250") || strings.Contains(got, "\n") {
		t.Errorf("on a terminal: %q", got)
	}
}
