package router

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/host"
)

// maxOrder has room for a message of which JSON escapes every byte.
const maxOrder = 8 * routerctl.MaxChatText

// chat serves a client until it hangs up. What it sends after its request comes from orders.
func chat(conn net.Conn, orders io.Reader, request routerctl.Request, name string, protocol host.Protocol) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	out := json.NewEncoder(conn)
	chatting, ok := protocol.(host.Chatting)
	if !ok {
		_ = out.Encode(routerctl.Response{Error: fmt.Sprintf("the protocol %s has no chat; linkstate has", name), Invalid: true})
		return
	}
	messages, err := chatting.Listen(ctx, request.History)
	if err != nil {
		_ = out.Encode(routerctl.Response{Error: err.Error()})
		return
	}
	if out.Encode(routerctl.Response{}) != nil || conn.SetDeadline(time.Time{}) != nil {
		return
	}
	answers := make(chan routerctl.ChatEvent)
	go func() {
		defer cancel()
		takeOrders(ctx, orders, chatting, answers)
	}()
	for {
		var event routerctl.ChatEvent
		open := true
		// Messages come first, so a client that ends with its last answer has seen those before it.
		select {
		case event, open = <-messages:
		default:
			select {
			case event, open = <-messages:
			case event = <-answers:
			}
		}
		if !open && ctx.Err() == nil {
			_ = conn.SetDeadline(time.Now().Add(routerctl.Timeout))
			_ = out.Encode(routerctl.ChatEvent{Type: routerctl.ChatBehind})
		}
		if !open || out.Encode(event) != nil {
			return
		}
	}
}

func takeOrders(ctx context.Context, orders io.Reader, chatting host.Chatting, answers chan<- routerctl.ChatEvent) {
	lines := bufio.NewScanner(orders)
	lines.Buffer(nil, maxOrder)
	for lines.Scan() {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		answer, err := obey(ctx, lines.Bytes(), chatting)
		if err != nil {
			answer = routerctl.ChatEvent{Type: routerctl.ChatError, Text: err.Error()}
		}
		select {
		case answers <- answer:
		case <-ctx.Done():
			return
		}
	}
}

func obey(ctx context.Context, line []byte, chatting host.Chatting) (routerctl.ChatEvent, error) {
	var order routerctl.ChatOrder
	if err := json.Unmarshal(line, &order); err != nil {
		return routerctl.ChatEvent{}, fmt.Errorf("the router cannot read the order: %w", err)
	}
	switch order.Type {
	case routerctl.ChatSay:
		return routerctl.ChatEvent{Type: routerctl.ChatSent}, chatting.Say(ctx, order.To, order.Text)
	case routerctl.ChatFlush:
		return routerctl.ChatEvent{Type: order.Type}, nil
	case routerctl.ChatWho:
		return routerctl.ChatEvent{Type: order.Type, Nodes: chatting.Who()}, nil
	case routerctl.ChatStats:
		counters := chatting.Counters()
		return routerctl.ChatEvent{Type: order.Type, Counters: &counters}, nil
	}
	return routerctl.ChatEvent{}, fmt.Errorf("the router does not know the order %.40q", order.Type)
}
