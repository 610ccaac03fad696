package apiserver

import (
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// changes is the long poll. It answers when a revision differs from the
// caller's, when it has held the request long enough, or when the server stops.
// Each look is at the database, so a replica never answers from behind another.
// A caller that leaves out "grants" hears nothing of them.
func (s *Server) changes(c *call) (reply, error) {
	var after protocol.Revision
	var knowsGrants bool
	var err error
	if after.Blocks, err = c.requiredParam("after"); err != nil {
		return reply{}, err
	}
	if after.Grants, knowsGrants, err = c.param("grants"); err != nil {
		return reply{}, err
	}
	s.metrics.polls.Inc()
	defer s.metrics.polls.Dec()
	held := time.After(s.hold)
	for last := false; ; {
		changed := s.store.Changed()
		state, err := s.state(c.Context())
		if err != nil {
			return reply{}, err
		}
		now := protocol.Revision{Blocks: state.Revision}
		if knowsGrants {
			now.Grants, _ = s.selfService().Revision(state)
		}
		if now != after || last {
			return s.changeReply(c, now)
		}
		select {
		case <-changed:
		case <-held:
			last = true
		case <-s.stopped:
			last = true
		case <-c.Context().Done():
			return reply{}, c.Context().Err()
		}
	}
}

// changeReply looks at the client again, since the change may be its revocation.
func (s *Server) changeReply(c *call, revision protocol.Revision) (reply, error) {
	if c.local {
		return jsonReply(http.StatusOK, revision)
	}
	client, err := s.client(c.Context(), c.clientToken)
	switch {
	case err != nil:
		return reply{}, err
	case client.Revoked():
		return reply{}, store.ErrRevoked
	}
	return jsonReply(http.StatusOK, revision)
}
