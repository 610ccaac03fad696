package allowlist

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/logingate/logingate/internal/list/akamai"
)

// A feature is something that only logingate's own server has, and the way to
// do without it.
type feature struct{ name, instead string }

var (
	grants = feature{"grants", `put a line like "203.0.113.9 expires=2030-01-05" in a list file, ` +
		`and name that file in each gate's allowlist.include as file:PATH`}
	reports = feature{"reports of refusals", "look for the reference in each gate's log"}
)

// needOwnServer fails unless the server has f. It asks only for the switch, so
// Akamai is sent nothing that it does not know.
func (m *Manager) needOwnServer(ctx context.Context, f feature) error {
	switch state, err := m.Client.State(ctx); {
	case err != nil || state.Revision.Grants != "":
		return err
	case state.Revision.Blocks != "":
		return fmt.Errorf("the server at %s is an older logingate, which has no %s: upgrade it, or %s", m.Client.Account(), f.name, f.instead)
	}
	return fmt.Errorf("%s serves Akamai's API, which has no %s: %s", m.Client.Account(), f.name, f.instead)
}

// ifOlder explains the error of an operation that the server does not have.
func ifOlder(err error) error {
	if e, ok := errors.AsType[*akamai.Error](err); ok && strings.Contains(e.Type, "/unknown-") { // path or method
		return errors.New("the server is an older logingate, which cannot do this: upgrade it")
	}
	return err
}
