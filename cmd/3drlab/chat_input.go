package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/3drlab/3drlab/internal/routerctl"
)

type inputLine struct {
	text string
	err  error
}

// openInput starts to read standard input. The caller restores the terminal at the end.
func (s *chatSession) openInput(ctx context.Context) (lines <-chan inputLine, restore func(), err error) {
	in, out := int(os.Stdin.Fd()), int(os.Stdout.Fd())
	var from io.Reader = os.Stdin
	switch s.person = term.IsTerminal(in); {
	case !s.person:
	case !inForeground(os.Stdin): // reading would stop a background job
		from = strings.NewReader("")
	case s.json || !term.IsTerminal(out):
		notef("%s", chatHelp)
	default:
		notef("%s", chatHelp)
		return s.openEditor(ctx, in, out)
	}
	return passLines(ctx, lineReader(from)), func() {}, nil
}

// openEditor keeps the line that is being typed below the messages that arrive.
func (s *chatSession) openEditor(ctx context.Context, in, out int) (<-chan inputLine, func(), error) {
	saved, err := term.MakeRaw(in)
	if err != nil {
		return nil, nil, err
	}
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stdout}, "> ")
	restore := sync.OnceFunc(func() {
		editor.SetPrompt("")
		_, _ = os.Stdout.WriteString("\r\x1b[K") // takes the prompt away
		_ = term.Restore(in, saved)
	})
	s.out, s.problems = editor, editor
	return passLines(ctx, func() (string, error) {
		if width, height, err := term.GetSize(out); err == nil && width > 0 {
			_ = editor.SetSize(width, height) // it fails only where the next write does
		}
		line, err := editor.ReadLine()
		if err != nil {
			restore() // so that Ctrl-C ends a chat that goes on listening
		}
		return line, err
	}), restore, nil
}

// lineReader cuts short a line that is far too long for a message, which leaves it too long.
func lineReader(from io.Reader) func() (string, error) {
	in := bufio.NewReaderSize(from, 2*routerctl.MaxChatText)
	return func() (string, error) {
		start, more, err := in.ReadLine()
		line := strings.TrimPrefix(string(start), "\ufeff")
		for more {
			_, more, _ = in.ReadLine() // the next call meets the error again
		}
		return line, err
	}
}

func passLines(ctx context.Context, read func() (string, error)) <-chan inputLine {
	lines := make(chan inputLine)
	go func() {
		defer close(lines)
		for {
			text, err := read()
			if errors.Is(err, io.EOF) {
				return
			}
			select {
			case lines <- inputLine{text, err}:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}
