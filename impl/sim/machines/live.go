package machines

import (
	"github.com/assent-go/assent/impl/internal/live"
	"github.com/assent-go/assent/impl/internal/transport"
)

// Host is a live agent, and the rest are its settings.
type (
	Host            = live.Host
	HostConfig      = live.Config
	TransportConfig = transport.Config
)

// StartHost starts a live agent.
var StartHost = live.Start
