package registry

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestEndWaitsForASupervisorThatWasNeverRecorded(t *testing.T) {
	t.Setenv(DirVariable, filepath.Join(t.TempDir(), "registry"))
	synctest.Test(t, func(t *testing.T) {
		entry, lock, err := Claim(Record{Name: "orphan"})
		if err != nil {
			t.Fatal(err)
		}
		if err := entry.End(); err == nil || !strings.Contains(err.Error(), "just starting") {
			t.Fatalf("while the lock stays held, End gives %v", err)
		}
		time.AfterFunc(time.Second, func() { _ = lock.Close() })
		if err := entry.End(); err != nil {
			t.Fatal(err)
		}
		if _, err := os.Stat(entry.Dir); !os.IsNotExist(err) {
			t.Fatalf("the record remains: %v", err)
		}
	})
}
