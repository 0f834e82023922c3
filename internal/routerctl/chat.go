package routerctl

import (
	"time"

	"github.com/3drlab/3drlab/internal/mac"
)

// CommandChat keeps the connection open after its Response. The client then sends a ChatOrder on each
// line, and the router ChatEvents: one answer to each order, and in between the messages that arrive.
const CommandChat = "chat"

// MaxChatText is the length of the longest message, in bytes.
const MaxChatText = 4096

// The types of ChatOrder and ChatEvent.
const (
	ChatSay     = "say"
	ChatWho     = "who"
	ChatStats   = "stats"
	ChatSent    = "sent"
	ChatError   = "error"
	ChatPublic  = "public"
	ChatPrivate = "private"
	// ChatFlush is answered once the messages that have arrived are passed on.
	ChatFlush = "flush"
	// ChatBehind ends a chat whose client does not keep up.
	ChatBehind = "behind"
)

// ChatOrder is ChatSay, ChatWho, ChatStats or ChatFlush.
type ChatOrder struct {
	Type string `json:"type"`
	To   string `json:"to,omitempty"` // empty for all
	Text string `json:"text,omitempty"`
}

// ChatEvent is a message, or the answer to an order.
type ChatEvent struct {
	Type     string        `json:"type"`
	Time     time.Time     `json:"time,omitzero"`
	From     string        `json:"from,omitempty"`
	ID       mac.Addr      `json:"id,omitzero"`
	Hops     int           `json:"hops,omitempty"`
	Text     string        `json:"text,omitempty"`
	Nodes    []ChatMember  `json:"nodes,omitempty"`
	Counters *ChatCounters `json:"counters,omitempty"`
}

// ChatMember is a node in reach.
type ChatMember struct {
	Name string   `json:"name"`
	ID   mac.Addr `json:"id"`
	Hops int      `json:"hops"`
}

// ChatCounters has the messages that a router has written, one for each connection, and those that it dropped.
type ChatCounters struct {
	Connections int    `json:"connections"`
	Routing     uint64 `json:"routing_sent"`
	Broadcast   uint64 `json:"broadcast_sent"`
	Direct      uint64 `json:"direct_sent"`
	Packets     uint64 `json:"packets_sent"`
	Malformed   uint64 `json:"malformed"`
	NoRoute     uint64 `json:"no_route"`
	Overflow    uint64 `json:"overflow"`
}
