package allowlist

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/protocol"
)

// Refusals prints whom the gates refused, or with q.Logins whom they let log in.
func (m *Manager) Refusals(ctx context.Context, q protocol.RefusalQuery) error {
	if err := m.needOwnServer(ctx, reports); err != nil {
		return err
	}
	q.Reference = protocol.FindReference(q.Reference)
	refused, err := m.Client.Refusals(ctx, q)
	if err != nil {
		return ifOlder(err)
	}
	kind, rows := "refusal", [][]string{{"LAST", "CLIENT", "SITE", "COUNT", "REFERENCE"}}
	if q.Logins {
		kind, rows[0] = "login", rows[0][:4]
	}
	if len(refused) == 0 {
		m.warnIfUnknown(ctx, q.Site)
		return m.print(refused, "No gate has reported such a "+kind+".")
	}
	if slices.ContainsFunc(refused, func(r protocol.Refused) bool { return r.Reason != "" }) {
		rows[0] = append(rows[0], "REASON")
	}
	for _, r := range refused {
		row := []string{timeText(r.Last), r.Client, cmp.Or(r.Site, "-"), strconv.FormatInt(r.Count, 10), cmp.Or(r.Reference, "-"), cmp.Or(r.Why(), "not on the list")}
		rows = append(rows, row[:len(rows[0])])
	}
	return m.print(refused, columns(rows))
}

// warnIfUnknown warns of sites that no gate has reported.
func (m *Manager) warnIfUnknown(ctx context.Context, sites ...string) {
	if cmp.Or(sites...) == "" {
		return
	}
	known, _ := m.Client.Sites(ctx) // an older server knows none
	if doubt := protocol.UnknownSites(known, sites...); doubt != "" {
		m.note("warning: %s", doubt)
	}
}

// impactPatience is how long a write waits to learn whom it locks out. A
// removal may be urgent, and goes ahead without knowing.
const impactPatience = 3 * time.Second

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
	ctx, cancel := context.WithTimeout(ctx, impactPatience)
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
