package radio

// LastLowChannel ends the 2.4 GHz band. Higher channels are at 5 GHz.
const LastLowChannel = 14

// Frequency is the centre of a Wi-Fi channel in MHz.
func Frequency(channel int) int {
	switch {
	case channel < LastLowChannel:
		return 2407 + 5*channel
	case channel == LastLowChannel:
		return 2484
	default:
		return 5000 + 5*channel
	}
}

// Channel undoes Frequency. It is 0 outside the 2.4 and 5 GHz bands.
func Channel(frequency int) int {
	switch {
	case 2412 <= frequency && frequency <= 2472:
		return (frequency - 2407) / 5
	case frequency == 2484:
		return LastLowChannel
	case 5160 <= frequency && frequency <= 5885:
		return (frequency - 5000) / 5
	default:
		return 0
	}
}
