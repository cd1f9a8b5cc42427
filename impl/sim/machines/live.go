package machines

//revive:disable:exported Each alias is documented where its type is defined.

import (
	"github.com/assent-go/assent/impl/internal/host/live"
	"github.com/assent-go/assent/impl/internal/host/transport"
)

// A live agent, and its settings.
type (
	Host            = live.Host
	HostConfig      = live.Config
	TransportConfig = transport.Config
)

// StartHost starts a live agent.
var StartHost = live.Start
