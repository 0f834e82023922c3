package nl80211

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/3drlab/3drlab/internal/genl"
	"github.com/3drlab/3drlab/internal/radio"
)

// lastChannel ends the part of the 5 GHz band that is not set aside for vehicles.
const lastChannel = 165

// Channels are those on which the adapter may be the first to send, without detecting radar.
func (w *WiFi) Channels(context.Context) ([]int, error) {
	channels, err := w.usableChannels()
	return channels, w.explain("listing channels", err)
}

func (w *WiFi) usableChannels() (channels []int, err error) {
	parts, err := w.conn.Dump(unix.NL80211_CMD_GET_WIPHY, func(e *genl.Encoder) {
		w.identify(e)
		e.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP, true)
	})
	for _, part := range parts {
		for _, band := range genl.Parse(part[unix.NL80211_ATTR_WIPHY_BANDS]) {
			for _, entry := range genl.Parse(genl.Parse(band)[unix.NL80211_BAND_ATTR_FREQS]) {
				f := genl.Parse(entry)
				channel := radio.Channel(int(f.Uint(unix.NL80211_FREQUENCY_ATTR_FREQ)))
				barred := has(f, unix.NL80211_FREQUENCY_ATTR_DISABLED) || has(f, unix.NL80211_FREQUENCY_ATTR_NO_IR) || has(f, unix.NL80211_FREQUENCY_ATTR_RADAR)
				if channel != 0 && channel <= lastChannel && !barred {
					channels = append(channels, channel)
				}
			}
		}
	}
	slices.Sort(channels)
	return slices.Compact(channels), err
}

// Survey listens on the channels, or on all when there are none, and gives the adapter's own figures.
// mac80211_hwsim makes its figures up, so there the busy time is that of the beacons that it heard.
func (w *WiFi) Survey(ctx context.Context, channels []int) ([]radio.ChannelUse, error) {
	w.changing.Lock()
	defer w.changing.Unlock()
	heard, err := w.scan(ctx, channels, passive)
	if err != nil {
		return nil, err
	}
	entries, err := w.conn.Dump(unix.NL80211_CMD_GET_SURVEY, w.identify)
	var uses []radio.ChannelUse
	for _, entry := range entries {
		info := genl.Parse(entry[unix.NL80211_ATTR_SURVEY_INFO])
		use := radio.ChannelUse{
			Channel:  radio.Channel(int(info.Uint(unix.NL80211_SURVEY_INFO_FREQUENCY))),
			Active:   milliseconds(info[unix.NL80211_SURVEY_INFO_TIME]),
			Busy:     milliseconds(info[unix.NL80211_SURVEY_INFO_TIME_BUSY]),
			Transmit: milliseconds(info[unix.NL80211_SURVEY_INFO_TIME_TX]),
			Noise:    int(int8(info.Uint(unix.NL80211_SURVEY_INFO_NOISE))),
		}
		if use.Channel != 0 && (len(channels) == 0 || slices.Contains(channels, use.Channel)) {
			uses = append(uses, use)
		}
	}
	if isMadeUp(uses) {
		uses = surveyOfBeacons(uses, channels, heard)
	}
	slices.SortFunc(uses, func(a, b radio.ChannelUse) int { return a.Channel - b.Channel })
	return uses, w.explain("reading the survey", err)
}

const (
	hwsimNoise = -92
	// passiveDwell is how long the kernel listens on each channel.
	passiveDwell = time.Second / 9
)

// isMadeUp recognises mac80211_hwsim, whose every channel is busy for an eighth of the time.
func isMadeUp(uses []radio.ChannelUse) bool {
	return !slices.ContainsFunc(uses, func(u radio.ChannelUse) bool {
		return u.Noise != hwsimNoise || u.Busy != (u.Active/8).Truncate(time.Millisecond)
	})
}

// surveyOfBeacons charges each channel one beacon for each cell that was heard there. It has the
// channels that were asked for, as hwsim omits the one that it was already on.
func surveyOfBeacons(listed []radio.ChannelUse, asked []int, heard []knownCell) (uses []radio.ChannelUse) {
	channels := slices.Clone(asked)
	for _, use := range listed {
		channels = append(channels, use.Channel)
	}
	slices.Sort(channels)
	for _, channel := range slices.Compact(channels) {
		use := radio.ChannelUse{Channel: channel, Active: passiveDwell, Noise: hwsimNoise}
		for _, cell := range heard {
			if cell.Channel == channel {
				use.Busy = min(use.Active, use.Busy+beaconTime(cell))
			}
		}
		uses = append(uses, use)
	}
	return uses
}

// beaconTime is at the band's lowest rate, 1 or 6 Mbit/s.
func beaconTime(cell knownCell) time.Duration {
	const fixedBytes = 24 + 12 + 4 // header, fixed fields and checksum
	bits := 8 * (fixedBytes + len(cell.elements))
	if cell.Channel > radio.LastLowChannel {
		return time.Duration(20+bits/6) * time.Microsecond
	}
	return time.Duration(192+bits) * time.Microsecond
}
