package status

// Counters are an interface's totals since the lab came up.
type Counters struct {
	Sent          uint64 `json:"sent_frames"`
	SentBytes     uint64 `json:"sent_bytes"`
	Received      uint64 `json:"received_frames"`
	ReceivedBytes uint64 `json:"received_bytes"`
	Retries       uint64 `json:"retries"`
	// Airtime is the seconds spent transmitting, acknowledgements included.
	Airtime float64 `json:"airtime_s"`
	Drops   Drops   `json:"drops"`
}

// Drops counts by cause. Collision, Loss and Duplicate count attempts, at the radio that they were
// meant for, so a retry may yet have brought the frame through.
type Drops struct {
	QueueFull   uint64 `json:"queue_full"`  // offered faster than the air carries
	RetryLimit  uint64 `json:"retry_limit"` // never acknowledged
	Down        uint64 `json:"down"`        // the radio was off or in no cell, or its link had ended
	Unreachable uint64 `json:"unreachable"` // sent on a wire to a node that it does not reach
	Collision   uint64 `json:"collision"`
	Loss        uint64 `json:"loss"`
	Duplicate   uint64 `json:"duplicate"` // received again because the acknowledgement was lost
	Refused     uint64 `json:"refused"`   // not accepted by the node's interface
	// Unread frames were dropped by the kernel because the lab did not read them in time. This
	// cause alone is the machine's, and not the model's.
	Unread uint64 `json:"unread"`
}

// Hearing says whose frames reach an interface.
type Hearing struct {
	Count int `json:"count"`
	// From has the strongest first. It is shorter than Count where a survey had to be cut short.
	From []Heard `json:"from"`
}

// Heard is another node's interface, and how its frames arrive.
type Heard struct {
	Node    string  `json:"node"`
	Network string  `json:"network"`
	Signal  int     `json:"signal_dbm,omitempty"` // 0 on a wire
	Loss    float64 `json:"loss"`                 // 0 to 1, for each attempt
	Delay   float64 `json:"delay_s"`
}

// Link is a change to the frames that go from one node to another. What is nil is as in the topology.
type Link struct {
	Network string   `json:"network"`
	From    string   `json:"from"`
	To      string   `json:"to"`
	Cut     bool     `json:"cut"`
	Loss    *float64 `json:"loss,omitempty"`
	Delay   *float64 `json:"delay_s,omitempty"`
	Jitter  *float64 `json:"jitter_s,omitempty"`
}
