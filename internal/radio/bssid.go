package radio

import (
	"crypto/sha256"

	"github.com/3drlab/3drlab/internal/mac"
)

// BSSID derives a cell's address from its name, so that radios which start it apart form one cell.
func BSSID(ssid string) mac.Addr {
	sum := sha256.Sum256([]byte(ssid))
	bssid := mac.Addr(sum[:6])
	bssid[0] = bssid[0]&^1 | 2 // individual, locally administered
	return bssid
}
