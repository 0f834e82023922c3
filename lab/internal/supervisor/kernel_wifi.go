package supervisor

import (
	"sync"

	"github.com/3drlab/3drlab/internal/radio"
	"github.com/3drlab/3drlab/lab/internal/kernelwifi"
	"github.com/3drlab/3drlab/lab/topology"
)

// kernelWiFiRadios is opened on first use: a lab without Wi-Fi needs no mac80211_hwsim.
type kernelWiFiRadios struct {
	once   sync.Once
	radios *kernelwifi.Radios
	err    error
}

func (s *supervisor) kernelWiFi(n *node, iface topology.Interface) (radio.WiFi, error) {
	w := &s.wifi
	w.once.Do(func() { w.radios, w.err = kernelwifi.New(s.medium, s.topology.Seed) })
	if w.err != nil {
		return nil, w.err
	}
	return w.radios.NewWiFi(n.box.Net, n.Name, iface)
}
