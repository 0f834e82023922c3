package main

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/term"
)

const (
	barWidth      = 24
	redrawEvery   = 100 * time.Millisecond
	logLinesEvery = 10 * time.Second
)

// progress shows how far the present step has come: as a bar on a terminal, and elsewhere as a
// line when the step begins and a few more while it lasts.
type progress struct {
	out          io.Writer
	columns      int // of the terminal; 0 where there is none
	step         string
	began, shown time.Time
}

func newProgress() *progress {
	p := &progress{out: os.Stderr}
	if columns, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && os.Getenv("TERM") != "dumb" {
		p.columns = columns
	}
	return p
}

func (p *progress) update(step string, done, total int) {
	now, pause := time.Now(), logLinesEvery
	if p.columns > 0 {
		pause = redrawEvery
	}
	if step != p.step {
		p.step, p.began = step, now
	} else if now.Sub(p.shown) < pause {
		return
	}
	p.shown = now
	line := []rune(p.describe(done, total, now.Sub(p.began)))
	if p.columns == 0 {
		_, _ = fmt.Fprintln(p.out, string(line))
		return
	}
	_, _ = fmt.Fprint(p.out, "\r", string(line[:min(len(line), p.columns-1)]), "\x1b[K")
}

func (p *progress) describe(done, total int, elapsed time.Duration) string {
	quoted := strconv.Quote(p.step) // a name must not move the cursor
	text := quoted[1 : len(quoted)-1]
	if total == 0 {
		return text
	}
	if p.columns > 0 {
		filled := barWidth * done / total
		text += " [" + strings.Repeat("=", filled) + strings.Repeat(" ", barWidth-filled) + "]"
	}
	text += fmt.Sprintf(" %d/%d", done, total)
	if done > 0 && done < total && elapsed >= time.Second {
		text += fmt.Sprintf(", %v left", (elapsed / time.Duration(done) * time.Duration(total-done)).Round(time.Second))
	}
	return text
}

// clear removes the bar, to make room for the result.
func (p *progress) clear() {
	if p.columns > 0 {
		_, _ = fmt.Fprint(p.out, "\r\x1b[K")
	}
}
