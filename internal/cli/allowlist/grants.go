package allowlist

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// defaultSite is the site of every gate whose config names none.
const defaultSite = "default"

var looksLikeReference = regexp.MustCompile(`^[0-9a-fA-F]{12}$`)

// AddGrant adds a grant, and prints it.
func (m *Manager) AddGrant(ctx context.Context, write protocol.GrantWrite) error {
	if looksLikeReference.MatchString(write.Entry) {
		return fmt.Errorf(`%s looks like a reference: write "logingate grant add --reference %[1]s"`, write.Entry)
	}
	entry, widened, err := store.ParseGrantEntry(write.Entry)
	if err != nil {
		return err
	}
	typed := write.Entry
	write.Entry = entry
	grant, err := m.Client.AddGrant(ctx, write)
	if err != nil {
		return afterWrite(err)
	}
	if err := m.print(grant, "Added "+grantSummary(grant)); err != nil {
		return err
	}
	if widened {
		m.remark("%s was widened to its /64, within which a device changes its address. For the one address, grant %[1]s/128.", words.Printable(typed))
	}
	if network, err := netip.ParsePrefix(entry); err == nil {
		m.warnIfWide(network)
	}
	m.warnIfUnknown(ctx, grant.Sites...)
	if slices.Contains(grant.Sites, defaultSite) {
		m.note("warning: a grant for the site %q holds at every gate that has no site_name or sites. Name your gates to tell them apart.", defaultSite)
	}
	return nil
}

// AddGrantFor adds a grant for the client of the refusal that has reference. It
// holds at that refusal's site, unless write names sites.
func (m *Manager) AddGrantFor(ctx context.Context, reference string, write protocol.GrantWrite) error {
	reference = protocol.FindReference(reference)
	rows, err := m.Client.Refusals(ctx, protocol.RefusalQuery{Reference: reference})
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		return fmt.Errorf("no gate has reported the reference %.40q in the last 30 days: a report takes a few seconds, so try again if it is new; otherwise check its spelling, and that the gate follows this server with allowlist.report on", reference)
	}
	write.Entry = rows[0].Client
	namesSites := len(write.Sites) > 0
	for _, row := range rows {
		if row.Client != write.Entry {
			return fmt.Errorf("the reference %.40q was reported with two clients, %s and %s: ask the visitor for the address, and grant that",
				reference, words.Printable(write.Entry), words.Printable(row.Client))
		}
		if !namesSites {
			write.Sites = append(write.Sites, row.Site)
		}
	}
	if _, err := netip.ParseAddr(write.Entry); err != nil {
		return errors.New("the client of that refusal is unknown, so no grant can admit it: fix the gate's client_ip, as its log says")
	}
	if !rows[0].GrantHelps() {
		m.note("warning: a grant would not have helped: that was refused because %s.", words.Printable(rows[0].Why()))
	}
	return m.AddGrant(ctx, write)
}

// Grants prints the grants in force, or else those that wait: all, or those for a person.
func (m *Manager) Grants(ctx context.Context, person string, pending bool) (err error) {
	var all []protocol.Grant
	none := `There are no grants. Add one with "logingate grant add".`
	if person == "" {
		all, err = m.Client.AllGrants(ctx)
	} else {
		all, err = m.Client.GrantsOf(ctx, person)
		none = fmt.Sprintf("There are no grants for %q.", person)
	}
	if err != nil {
		return err
	}
	count := len(all)
	if all = slices.DeleteFunc(all, func(g protocol.Grant) bool { return (g.State != "") != pending }); pending {
		return m.printPending(all)
	}
	if len(all) < count {
		defer m.remark(`"logingate grant list --pending" shows %d more, which wait.`, count-len(all))
	}
	if len(all) == 0 {
		return m.print(all, none)
	}
	rows := [][]string{{"ID", "ENTRY", "SITES", "EXPIRES", "LEFT", "PERSON", "COMMENT"}}
	for _, g := range all {
		sites, expires, left := cmp.Or(strings.Join(g.Sites, ","), "all"), "never", "-"
		if g.Expires != nil {
			expires, left = timeText(*g.Expires), words.Age(time.Until(*g.Expires))
		}
		rows = append(rows, []string{strconv.FormatInt(g.ID, 10), g.Entry, sites, expires, left, cmp.Or(g.Person, "-"), g.Comment})
	}
	if !slices.ContainsFunc(all, func(g protocol.Grant) bool { return g.Person != "" }) {
		for i, row := range rows {
			rows[i] = slices.Delete(row, 5, 6)
		}
	}
	return m.print(all, columns(rows))
}

func (m *Manager) printPending(all []protocol.Grant) error {
	if len(all) == 0 {
		return m.print(all, "No request or invitation waits.")
	}
	rows := [][]string{{"ID", "STATE", "PERSON", "SITES", "FOR", "NETWORK", "LAPSES", "COMMENT"}}
	for _, g := range all {
		rows = append(rows, []string{
			strconv.FormatInt(g.ID, 10), g.State, g.Person, cmp.Or(strings.Join(g.Sites, ","), "all"),
			lengthOf(g), cmp.Or(g.Network, "-"), timeText(*cmp.Or(g.Expires, new(time.Time))), g.Comment,
		})
	}
	return m.print(all, columns(rows))
}

func lengthOf(g protocol.Grant) string { return words.Length(time.Duration(g.Seconds) * time.Second) }

// Invite adds an invitation, and prints its link alone, for a script to pass on.
func (m *Manager) Invite(ctx context.Context, write protocol.InvitationWrite) error {
	added, err := m.Client.Invite(ctx, write)
	if err != nil {
		return afterWrite(err)
	}
	defer m.note("Added %s. The link works once, within a day: send it as you would a password.", grantSummary(added.Grant))
	return m.print(added, words.Printable(added.Link))
}

// Answer answers the request that has the id with "approve" or "decline".
func (m *Manager) Answer(ctx context.Context, id, answer string) error {
	number, err := parseGrantID(id)
	if err != nil {
		return err
	}
	g, err := m.Client.Answer(ctx, number, answer)
	if err != nil {
		return afterWrite(err)
	}
	if g.State != "" {
		return m.print(g, words.Printable(fmt.Sprintf("Declined request %d, of %s", g.ID, g.Person)))
	}
	return m.print(g, "Approved "+grantSummary(g))
}

func parseGrantID(id string) (int64, error) {
	number, err := strconv.ParseUint(id, 10, 31)
	if err != nil {
		return 0, fmt.Errorf(`%.60q is not the id of a grant: find it with "logingate grant list"`, id)
	}
	return int64(number), nil
}

// RevokeGrant ends the grant that has the id.
func (m *Manager) RevokeGrant(ctx context.Context, id string) error {
	number, err := parseGrantID(id)
	if err != nil {
		return err
	}
	grant, err := m.Client.RevokeGrant(ctx, number)
	if err != nil {
		return afterWrite(err)
	}
	err = m.print(grant, "Revoked "+grantSummary(grant))
	if grant.Entry != protocol.BrowserEntry {
		m.warnIfAdmitted(ctx, grant.Entry, grant.Sites, 0)
	}
	if grant.Person != "" {
		m.warnOfOtherGrants(ctx, grant.Person)
	}
	return err
}

func (m *Manager) warnOfOtherGrants(ctx context.Context, person string) {
	others, err := m.Client.GrantsOf(ctx, person)
	if err != nil {
		m.note("Whether %q has another grant is not known: %v", person, err)
	} else if len(others) > 0 {
		m.note(`%q still has %s: see "logingate grant list --person", or end all with "logingate grant revoke --person".`, person, words.Count(len(others), "other grant"))
	}
}

// RevokePerson ends all that a person has. It fails if that is nothing, so that
// a misspelt name does not pass for a leaver who is gone.
func (m *Manager) RevokePerson(ctx context.Context, person string) error {
	ended, err := m.Client.RevokePerson(ctx, person)
	if err != nil {
		return afterWrite(err)
	}
	if len(ended.Grants)+ended.SignIns+ended.Links == 0 {
		return fmt.Errorf(`%q has no grant, sign-in or link: "logingate grant list" shows whom the grants are for`, person)
	}
	var text strings.Builder
	for _, g := range ended.Grants {
		fmt.Fprintln(&text, "Revoked", grantSummary(g))
	}
	fmt.Fprintf(&text, "Ended %s, %s and %s for %q. Sessions in the apps go on until you end them there.",
		words.Count(len(ended.Grants), "grant"), words.Count(ended.SignIns, "sign-in"), words.Count(ended.Links, "unused link"), person)
	return m.print(ended, text.String())
}

func grantSummary(g protocol.Grant) string {
	where, until := "at every site", "for ever"
	if len(g.Sites) > 0 {
		where = "at " + strings.Join(g.Sites, ", ")
	}
	if g.State != "" {
		until = "(" + g.State + ") for " + lengthOf(g)
	} else if g.Expires != nil {
		until = "until " + timeText(*g.Expires)
	}
	text := fmt.Sprintf("grant %d: %s %s %s", g.ID, g.Entry, where, until)
	if g.Person != "" {
		text += ", for " + g.Person
	}
	if g.Comment != "" {
		text += " # " + g.Comment
	}
	return words.Printable(text)
}
