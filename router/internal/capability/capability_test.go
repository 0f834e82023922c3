package capability

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/3drlab/3drlab/internal/routerconf"
)

func TestBatteryIsReadFromThePowerSupplies(t *testing.T) {
	const laptop = "BAT0/type=Battery BAT0/capacity=40 AC/type=Mains "
	for files, want := range map[string]routerconf.Battery{
		"":                     routerconf.Mains,
		laptop + "AC/online=0": 40,
		laptop + "AC/online=1": routerconf.Mains,
		laptop + "BAT1/type=Battery BAT1/capacity=80":               60,
		laptop + "BAT1/type=Battery BAT1/capacity=0 BAT1/present=0": 40,
		"BAT0/type=Battery BAT0/capacity=0":                         1,
		"mouse/type=Battery mouse/capacity=5 mouse/scope=Device":    routerconf.Mains,
	} {
		supplies := fstest.MapFS{}
		for file := range strings.FieldsSeq(files) {
			name, text, _ := strings.Cut(file, "=")
			supplies[name] = &fstest.MapFile{Data: []byte(text + "\n")}
		}
		if got := battery(supplies); got != want {
			t.Errorf("%q gives %v, not %v", files, got, want)
		}
	}
}
