package userfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestNothingIsOverwrittenUnasked(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	wantText := func(want string) {
		t.Helper()
		if got, err := os.ReadFile(path); string(got) != want {
			t.Fatalf("the file has %q, %v; want %q", got, err, want)
		}
	}
	if err := errors.Join(Write(path, []byte("first"), false), os.Symlink(path, link)); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{path, link} {
		_, createErr := Create(name, false)
		if err := Write(name, []byte("second"), false); !errors.Is(err, fs.ErrExist) || !errors.Is(createErr, fs.ErrExist) {
			t.Fatalf("%s: Write gave %v and Create %v", name, err, createErr)
		}
	}
	wantText("first")
	if err := Write(link, []byte("third"), true); err != nil {
		t.Fatal(err)
	}
	wantText("third")
	if entries, _ := os.ReadDir(dir); len(entries) != 2 {
		t.Fatalf("left behind: %v", entries)
	}
}
