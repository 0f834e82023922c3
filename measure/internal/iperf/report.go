package iperf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// report is the part of a client's JSON that matters here.
type report struct {
	Error string `json:"error"`
	End   struct {
		// For UDP, "sum" has the sender's rate, so it is never read.
		Sent     *sum `json:"sum_sent"`
		Received *sum `json:"sum_received"`
	} `json:"end"`
}

type sum struct {
	Seconds  float64  `json:"seconds"`
	Bytes    int64    `json:"bytes"`
	JitterMS *float64 `json:"jitter_ms"`
}

var (
	errNoReport = errors.New("iperf3 printed no report")

	// notANumber matches the values that C's printf writes and JSON forbids.
	notANumber = regexp.MustCompile(`(?i)(":\s*)-?(nan|inf)\b`)
)

// parseReport reads the first JSON object that starts a line: warnings may come before it, and a
// second copy after it.
func parseReport(output []byte) (*report, error) {
	output = append([]byte("\n"), output...)
	start := bytes.Index(output, []byte("\n{"))
	if start < 0 {
		return nil, errNoReport
	}
	var r report
	text := notANumber.ReplaceAll(output[start:], []byte("${1}null"))
	if err := json.NewDecoder(bytes.NewReader(text)).Decode(&r); err != nil {
		return nil, fmt.Errorf("read iperf3's report: %w", err)
	}
	switch {
	case r.Error != "": // some versions exit 0 all the same
		return nil, errors.New("iperf3: " + strings.TrimRight(strings.TrimPrefix(r.Error, "error - "), ": "))
	case r.End.Sent == nil || r.End.Received == nil:
		return nil, errors.New("iperf3's report lacks the receiver's figures")
	case r.End.Received.Seconds <= 0:
		return nil, errors.New("the transfer was too short for iperf3 to time")
	}
	return &r, nil
}

// ParseVersion reads the output of "iperf3 --version". Usable says that this version reports what
// a UDP receiver got, as those from 3.11 do.
func ParseVersion(output string) (version string, usable bool) {
	match := regexp.MustCompile(`iperf ((\d+)\.(\d+)\S*)`).FindStringSubmatch(output)
	if match == nil {
		return "", false
	}
	major, _ := strconv.Atoi(match[2])
	minor, _ := strconv.Atoi(match[3])
	return match[1], major > 3 || major == 3 && minor >= 11
}
