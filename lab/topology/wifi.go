package topology

import (
	"cmp"
	"slices"
	"strconv"
)

// standard is what one kind of 802.11 allows.
type standard struct {
	name        string
	rates       []int64
	channels    []int
	channelText string
	// defaults do not overlap. In 5 GHz, those that need radar detection come last.
	defaults []int
}

var (
	ofdmRates    = []int64{6e6, 9e6, 12e6, 18e6, 24e6, 36e6, 48e6, 54e6}
	channels5GHz = slices.Concat(every(4, 36, 48), every(4, 149, 165), every(4, 52, 64), every(4, 100, 144))

	// standards are in the order in which they are tried for a network that names none.
	standards = []standard{
		{"b", []int64{1e6, 2e6, 5.5e6, 11e6}, every(1, 1, 14), "1 to 14", []int{1, 6, 11}},
		{"g", ofdmRates, every(1, 1, 13), "1 to 13", []int{1, 6, 11}},
		{"a", ofdmRates, channels5GHz, "every fourth of 36 to 64, 100 to 144 or 149 to 165", channels5GHz},
	}

	standardType = keyword[string](map[string]string{"802.11a": "a", "802.11b": "b", "802.11g": "g"}, "a", "b", "g")
)

func every(step, first, last int) []int {
	var numbers []int
	for n := first; n <= last; n += step {
		numbers = append(numbers, n)
	}
	return numbers
}

// standardFor returns the standard that a network names, or else the first that fits it best.
func standardFor(d *networkDraft) standard {
	best, bestFit := standards[0], 0
	for _, s := range standards {
		if s.name == d.Standard {
			return s
		}
		fit := 0
		if slices.Contains(s.channels, d.Channel) {
			fit += 2 // the band says more than the rate
		}
		if slices.Contains(s.rates, d.Rate) {
			fit++
		}
		if fit > bestFit {
			best, bestFit = s, fit
		}
	}
	return best
}

func (c *checker) checkWiFi(d *networkDraft) {
	named := d.table.good("standard")
	if d.table.has("standard") && !named {
		return
	}
	s := standardFor(d)
	d.Standard = s.name
	c.checkOtherBand(d)
	if d.table.good("channel") && !slices.Contains(s.channels, d.Channel) {
		c.addf(d.table.lineOf("channel"), "channel: 802.11%s has no channel %d; use %s%s", s.name, d.Channel, s.channelText,
			otherStandard(func(other standard) bool { return slices.Contains(other.channels, d.Channel) }))
	}
	if d.Rate == 0 {
		d.Rate = slices.Max(s.rates)
	} else if !slices.Contains(s.rates, d.Rate) {
		c.addf(d.table.lineOf("rate"), "rate: 802.11%s has no rate of %s; use %s%s", s.name, megabits(d.Rate), megabits(s.rates...),
			otherStandard(func(other standard) bool { return slices.Contains(other.rates, d.Rate) }))
	}
}

// checkOtherBand settles the standard and rate of the band that the network's channel is not in.
func (c *checker) checkOtherBand(d *networkDraft) {
	key, own, band, others := "rate_5ghz", "rate_2ghz", "5 GHz", standards[2:]
	if d.Standard == "a" {
		key, own, band, others = own, key, "2.4 GHz", standards[:2]
	}
	if d.table.has(own) {
		c.addf(d.table.lineOf(own), "%s: that is the band of this 802.11%s network, so write rate; %s is for the other band", own, d.Standard, key)
		return
	}
	d.OtherRate = cmp.Or(d.OtherRate, slices.Max(ofdmRates))
	var rates []int64
	for _, s := range others {
		if rates = append(rates, s.rates...); slices.Contains(s.rates, d.OtherRate) {
			d.OtherStandard = s.name
			return
		}
	}
	slices.Sort(rates)
	c.addf(d.table.lineOf(key), "%s: there is no rate of %s at %s; use %s", key, megabits(d.OtherRate), band, megabits(rates...))
}

// otherStandard ends a message with a standard that has what was asked for, if any does.
func otherStandard(has func(standard) bool) string {
	if i := slices.IndexFunc(standards, has); i >= 0 {
		return " (802.11" + standards[i].name + " has it)"
	}
	return ""
}

func megabits(rates ...int64) string {
	numbers := make([]string, len(rates))
	for i, rate := range rates {
		numbers[i] = strconv.FormatFloat(float64(rate)/1e6, 'f', -1, 64)
	}
	return oneOf(numbers) + " Mbit/s"
}

// assignChannels gives each Wi-Fi network without a channel the one that the fewest others overlap.
func (c *checker) assignChannels() {
	overlapping := make(map[int]int) // networks, by channel
	occupy := func(channel int) {
		// Numbers are 5 MHz apart. A signal is 22 MHz wide in 2.4 GHz, and 20 MHz in 5 GHz.
		reach := 4
		if slices.Contains(channels5GHz, channel) {
			reach = 3
		}
		for near := channel - reach; near <= channel+reach; near++ {
			overlapping[near]++
		}
	}
	for _, d := range c.networks.all {
		if d.Channel != 0 {
			occupy(d.Channel)
		}
	}
	for _, d := range c.networks.all {
		if d.Kind == WiFi && d.Channel == 0 {
			d.Channel = slices.MinFunc(standardFor(d).defaults, func(a, b int) int { return overlapping[a] - overlapping[b] })
			occupy(d.Channel)
		}
	}
}
