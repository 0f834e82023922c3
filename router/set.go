package router

import (
	"fmt"

	"github.com/3drlab/3drlab/internal/routerctl"
	"github.com/3drlab/3drlab/router/internal/host"
)

// setCapabilities answers with the node's own entry, as it then is.
func setCapabilities(request routerctl.Request, name string, protocol host.Protocol) (response routerctl.Response) {
	capable, ok := protocol.(host.Capable)
	if !ok {
		return routerctl.Response{Error: fmt.Sprintf("the protocol %s announces no capabilities", name)}
	}
	if err := request.Capabilities.Check(); err != nil {
		return routerctl.Response{Error: err.Error()}
	}
	capable.SetCapabilities(request.Capabilities)
	known := capable.NIB()
	for _, node := range known.Nodes {
		if node.ID == known.Self {
			response.Node = node
		}
	}
	return response
}
