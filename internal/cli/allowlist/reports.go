package allowlist

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/logingate/logingate/internal/list/protocol"
)

// Refusals prints whom the gates refused, or with q.Logins whom they let log in.
func (m *Manager) Refusals(ctx context.Context, q protocol.RefusalQuery) error {
	q.Reference = protocol.FindReference(q.Reference)
	refused, err := m.Client.Refusals(ctx, q)
	if err != nil {
		return err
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
