package router

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/host"
)

// goodbyeTime bounds leaving the network when the router is told to end.
const goodbyeTime = 4 * time.Second

// runPolitely runs the protocol until ctx ends, and then for as long as it takes to leave.
func runPolitely(ctx context.Context, protocol host.Protocol, log host.Log) error {
	member, ok := protocol.(host.Member)
	if !ok {
		return protocol.Run(ctx)
	}
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	defer end()
	defer context.AfterFunc(ctx, func() {
		defer end()
		goodbye, cancel := context.WithTimeout(life, goodbyeTime)
		defer cancel()
		if _, err := member.Leave(goodbye); err != nil {
			log.Warnf("cannot leave in good order: %v", err)
		}
	})()
	return protocol.Run(life)
}

func changeMembership(request routerctl.Request, name string, protocol host.Protocol) (response routerctl.Response) {
	member, ok := protocol.(host.Member)
	if !ok {
		return routerctl.Response{Error: fmt.Sprintf("the protocol %s neither starts nor joins networks", name), Invalid: true}
	}
	ctx, cancel := context.WithTimeout(context.Background(), request.Timeout)
	defer cancel()
	var err error
	switch request.Command {
	case routerctl.CommandIdle:
		response.Idle = member.Idle()
	case routerctl.CommandScan:
		response.Heard, err = member.Scan(ctx, request.Plan.Interface)
	case routerctl.CommandBootstrap:
		response.Membership, err = member.Bootstrap(ctx, request.Plan)
	case routerctl.CommandJoin:
		response.Membership, err = member.Join(ctx, request.Plan)
	case routerctl.CommandLeave:
		response.Departure, err = member.Leave(ctx)
	}
	if err != nil {
		_, invalid := errors.AsType[routerctl.InvalidError](err)
		return routerctl.Response{Error: err.Error(), Invalid: invalid}
	}
	return response
}
