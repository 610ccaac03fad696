package akamai

import (
	"github.com/logingate/logingate/internal/list/protocol"
)

// These have moved to package protocol.
type (
	Revision = protocol.Revision
	Grant    = protocol.Grant
)

// These have moved to package protocol.
const (
	ChangesPath          = protocol.ChangesPath
	RevisionHeader       = protocol.RevisionHeader
	GrantsRevisionHeader = protocol.GrantsRevisionHeader
)
