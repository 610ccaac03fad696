package allowlist

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// impactTimeout is how long a write waits to learn whom it locks out. A
// removal may be urgent, and goes ahead without knowing.
const impactTimeout = 3 * time.Second

// impact asks whom it would lock out if the block came to hold only keep.
func (m *Manager) impact(ctx context.Context, id int64, keep netip.Prefix) (protocol.Impact, error) {
	state, err := m.Client.State(ctx)
	if err != nil || state.Revision.Grants == "" {
		return protocol.Impact{Clients: []protocol.Logins{}}, err
	}
	return m.Client.Impact(ctx, id, keep)
}

// lockOutNotice is impact in words, for a write that is about to be made.
func (m *Manager) lockOutNotice(ctx context.Context, id int64, keep netip.Prefix) string {
	ctx, cancel := context.WithTimeout(ctx, impactTimeout)
	defer cancel()
	impact, err := m.impact(ctx, id, keep)
	if err != nil {
		return fmt.Sprintf("Whom this locks out is not known: %v", err)
	}
	return describeImpact(impact)
}

func describeImpact(impact protocol.Impact) string {
	if !impact.Known {
		return "Whom this locks out is not known: there are no reports of logins."
	}
	span := "reported since " + impact.Since.UTC().Format(time.DateOnly)
	text := "This would have refused none of the logins " + span + "."
	if impact.Logins > 0 {
		rows := [][]string{{"CLIENT", "LOGINS", "LAST"}}
		for _, c := range impact.Clients {
			rows = append(rows, []string{c.Addr.String(), strconv.FormatInt(c.Logins, 10), timeText(c.Last)})
		}
		text = fmt.Sprintf("This would have refused %s %s, from:\n%s", words.Count(int(impact.Logins), "login"), span, columns(rows))
		if more := impact.Addresses - len(impact.Clients); more > 0 {
			text += "\nand " + words.Number(more) + " more."
		}
		for _, c := range impact.Clients {
			if !c.GrantedUntil.IsZero() {
				text += fmt.Sprintf("\nA grant admits %s only until %s.", c.Addr, timeText(c.GrantedUntil))
			}
		}
	}
	if impact.Unattributed > 0 {
		text += "\nThe addresses of another " + words.Count(int(impact.Unattributed), "login") + " are not known."
	}
	return text
}

// maxAdmitters is how many lines [Manager.warnIfAdmitted] prints.
const maxAdmitters = 10

// warnIfAdmitted names whatever still admits some of entry at one of sites,
// other than the block with the id except. No sites stands for all.
func (m *Manager) warnIfAdmitted(ctx context.Context, entry string, sites []string, except int64) {
	var through []string
	state, stateErr := m.Client.State(ctx)
	if stateErr == nil && !state.SwitchOn {
		through = append(through, "the switch, which is off")
	}
	sought, _ := netip.ParsePrefix(entry) // none, for a name
	blocks, blocksErr := m.Client.List(ctx, false)
	for _, b := range blocks {
		if b.ID != except && b.IsEnabled() && network(b).Overlaps(sought) {
			through = append(through, summary(b))
		}
	}
	var grants []protocol.Grant
	var grantsErr error
	if state.Revision.Grants != "" {
		grants, grantsErr = m.Client.Grants(ctx)
	}
	for _, g := range grants {
		if (store.Grant{Entry: g.Entry, Sites: g.Sites}).Overlaps(entry, sites) {
			through = append(through, grantSummary(g))
		}
	}
	for _, what := range through[:min(len(through), maxAdmitters)] {
		m.note("Its addresses may still log in, through %s", what)
	}
	if more := len(through) - maxAdmitters; more > 0 {
		m.note("And through %s more.", words.Number(more))
	}
	if err := cmp.Or(stateErr, blocksErr, grantsErr); err != nil { // the command has done its work all the same
		m.note("Whether anything else admits it is not known: %v", err)
	}
}
