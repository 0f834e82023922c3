//go:build !guest

package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/3drlab/3drlab/internal/drive"
)

func TestUpNamesTheLeadersReason(t *testing.T) {
	t.Parallel()
	user := newUser(t)
	// Routers go on trying, so `up` reports the refusal when its time is over.
	for timeout := time.Second; ; timeout *= 2 {
		_, err := user.Up("limit", cast(drive.WiFi, "a\nsettings.3dr.max_members = 1", "b"), "--timeout", timeout.String())
		if err != nil && strings.Contains(err.Error(), "member limit") {
			return
		}
		if err == nil || timeout > patience {
			t.Fatalf("want the member limit from up, got %v", err)
		}
	}
}

func TestTwoLeadersPiconetsBecomeOneNetwork(t *testing.T) {
	t.Parallel()
	topology := cast(drive.Bluetooth, "n1\nleader = true", "n2", "n3", "n4\nleader = true") + drive.Link(1, 2) + drive.Link(2, 3) + drive.Link(3, 4)
	lab := up(t, newUser(t), "two", topology, "--timeout", patience.String())
	awaitNetwork(t, lab, "n1", "n2", "n3", "n4")
	wantReach(t, lab, "n1", "n4")
}
