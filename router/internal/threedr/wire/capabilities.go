package wire

func (f Facts) appendCapabilities(b []byte) []byte {
	if f.Storage != 0 {
		b = appendTLV(b, factStorage, be.AppendUint64(nil, f.Storage))
	}
	if f.Energy != 0 {
		power := []byte{0, f.Energy}
		if f.Battery {
			power[0] = 1
		}
		b = appendTLV(b, factPower, power)
	}
	if f.Internet {
		b = appendTLV(b, factInternet, nil)
	}
	for _, service := range f.Services {
		b = appendTLV(b, factService, appendText(nil, service))
	}
	return b
}

// addCapability reports whether the value is well formed.
func (f *Facts) addCapability(kind uint8, value []byte) bool {
	switch kind {
	case factStorage:
		if len(value) < 8 {
			return false
		}
		f.Storage = be.Uint64(value)
	case factPower:
		if len(value) < 2 || value[1] < 1 || value[1] > FullEnergy {
			return false
		}
		f.Battery, f.Energy = value[0] != 0, value[1]
	case factInternet:
		f.Internet = true
	case factService:
		f.Services = append(f.Services, readText(value))
	}
	return true
}
