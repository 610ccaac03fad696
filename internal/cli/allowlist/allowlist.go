// Package allowlist does the work of the commands that call the API:
// "logingate allowlist", "grant" and "refusals".
package allowlist

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/listfile"
)

// A Manager reads and changes one account's list, and prints what it did.
type Manager struct {
	Client *akamai.Client

	// Out takes a command's result, as one JSON value if JSON is set.
	Out  io.Writer
	JSON bool

	// Notes takes progress and warnings.
	Notes io.Writer
}

// Status prints the switch.
func (m *Manager) Status(ctx context.Context) error {
	state, err := m.Client.State(ctx)
	if err != nil {
		return err
	}
	if state.SwitchOn {
		return m.print(akamai.Status{Enabled: new(true)}, "The switch is on: only enabled blocks may log in.")
	}
	return m.print(akamai.Status{Enabled: new(false)}, "The switch is off: every address may log in.")
}

// Enable turns the switch on.
func (m *Manager) Enable(ctx context.Context) error {
	if err := m.Client.Enable(ctx); err != nil {
		return afterWrite(err)
	}
	return m.print(akamai.Status{Enabled: new(true)}, "The switch is on: only enabled blocks may now log in.")
}

// Disable turns the switch off, and says what that means even beside JSON.
func (m *Manager) Disable(ctx context.Context) error {
	if err := m.Client.Disable(ctx); err != nil {
		return afterWrite(err)
	}
	const warning = "The switch is off: every address may now log in, except at gates that set always_enforce."
	if m.JSON {
		m.note("%s", warning)
	}
	return m.print(akamai.Status{Enabled: new(false)}, warning)
}

// Validate asks the server whether cidr is a block, and prints the answer.
func (m *Manager) Validate(ctx context.Context, cidr string) (valid bool, err error) {
	result := struct {
		CIDR  string `json:"cidrBlock"`
		Valid bool   `json:"valid"`
	}{CIDR: cidr}
	err = m.Client.Validate(ctx, cidr)
	if e, ok := errors.AsType[*akamai.Error](err); ok && e.Type == akamai.TypeBadCIDR {
		m.note("%v", err)
		return false, m.print(result, words.Printable(cidr)+" is not valid.")
	} else if err != nil {
		return false, err
	}
	if _, err := listfile.ParseEntry(cidr); err != nil {
		m.note("The server takes it, but add would not: %v", err)
	}
	result.Valid = true
	return true, m.print(result, words.Printable(cidr)+" is valid.")
}

// afterWrite warns that a write whose answer was lost may have been carried out.
func afterWrite(err error) error {
	if e, ok := errors.AsType[*akamai.Error](err); ok && e.Uncertain() {
		return fmt.Errorf("%w\nThe change may have been made all the same: look before you repeat it", err)
	}
	return err
}

// A Feature is something that only logingate's own server has, and the way to
// do without it. The zero Feature is what every server has.
type Feature struct{ name, instead string }

// The features.
var (
	Grants = Feature{"grants", `put a line like "203.0.113.9 expires=2030-01-05" in a list file, ` +
		`and name that file in each gate's allowlist.include as file:PATH`}
	Reports = Feature{"reports of refusals", "look for the reference in each gate's log"}
)

// With calls run if the server has f. To find that out it asks only for the
// switch, so Akamai is sent nothing that it does not know.
func (m *Manager) With(ctx context.Context, f Feature, run func() error) error {
	if f == (Feature{}) {
		return run()
	}
	switch state, err := m.Client.State(ctx); {
	case err != nil:
		return err
	case state.Revision.Grants == "" && state.Revision.Blocks != "":
		return fmt.Errorf("the server at %s is an older logingate, which has no %s: upgrade it, or %s", m.Client.Account(), f.name, f.instead)
	case state.Revision.Grants == "":
		return fmt.Errorf("%s serves Akamai's API, which has no %s: %s", m.Client.Account(), f.name, f.instead)
	}
	err := run()
	if e, ok := errors.AsType[*akamai.Error](err); ok && strings.Contains(e.Type, "/unknown-") { // path or method
		return errors.New("the server is an older logingate, which cannot do this: upgrade it")
	}
	return err
}
