package host

import (
	"context"

	"github.com/3drlab/3drlab/internal/routerctl"
)

// Chatting is a Protocol that carries people's messages.
type Chatting interface {
	// Listen reports the messages that arrive, after the latest earlier ones if history is set. It
	// closes the channel when ctx ends, or when the reader is too far behind.
	Listen(ctx context.Context, history bool) (<-chan routerctl.ChatEvent, error)
	// Say sends text to the node with that name or ID, or without one to all.
	Say(ctx context.Context, to, text string) error
	// Who lists the nodes in reach, this one included.
	Who() []routerctl.ChatMember
	Counters() routerctl.ChatCounters
}
