package lab

import (
	"io"
	"os"
	"path/filepath"
	"reflect"
)

// standardFiles adds to made the files that it opens for the program, which the caller closes.
func (c *Cmd) standardFiles(made *[]*os.File) ([]*os.File, error) {
	stdin, err := c.inputFile(made)
	if err != nil {
		return nil, err
	}
	stdout, err := c.outputFile(c.Stdout, made)
	if err != nil {
		return nil, err
	}
	// One writer gets one pipe, which keeps the order and spares it concurrent calls.
	if c.Stdout != nil && reflect.TypeOf(c.Stdout).Comparable() && c.Stdout == c.Stderr {
		return []*os.File{stdin, stdout, stdout}, nil
	}
	stderr, err := c.outputFile(c.Stderr, made)
	return []*os.File{stdin, stdout, stderr}, err
}

func (c *Cmd) inputFile(made *[]*os.File) (*os.File, error) {
	switch input := c.Stdin.(type) {
	case nil:
		return openNull(made)
	case *os.File:
		return blocking(input), nil
	}
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	*made, c.pipes = append(*made, theirs), append(c.pipes, ours)
	go func() {
		_, _ = io.Copy(ours, c.Stdin) // a program need not read all of its input
		_ = ours.Close()
	}()
	return blocking(theirs), nil
}

func (c *Cmd) outputFile(w io.Writer, made *[]*os.File) (*os.File, error) {
	switch output := w.(type) {
	case nil:
		return openNull(made)
	case *os.File:
		return blocking(output), nil
	}
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	*made, c.pipes = append(*made, theirs), append(c.pipes, ours)
	c.output.Go(func() error {
		defer ours.Close()
		_, err := io.Copy(w, ours)
		return err
	})
	return blocking(theirs), nil
}

func openNull(made *[]*os.File) (*os.File, error) {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	*made = append(*made, null)
	return blocking(null), nil
}

// blocking undoes the non-blocking mode that Go gives the files it opens, which programs do not expect.
func blocking(file *os.File) *os.File {
	file.Fd()
	return file
}

func existingDir(dir string) (string, error) {
	if _, err := os.Stat(dir); err != nil {
		return "", err
	}
	return filepath.Abs(dir)
}
