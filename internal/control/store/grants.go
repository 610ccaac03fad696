package store

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A Grant lets an address, a network, a name or a browser log in until a time, at
// some sites or all. It gives no right to manage the list. Its JSON is what the
// audit trail holds.
type Grant struct {
	ID        int64         `json:"id"`
	Entry     string        `json:"entry"`   // as [ParseGrantEntry] spells it
	Expires   database.Time `json:"expires"` // zero for never
	Sites     []string      `json:"sites"`   // empty for all; never nil
	Comment   string        `json:"comment"`
	Person    string        `json:"person,omitempty"`
	Created   database.Time `json:"createdDate"`
	CreatedBy string        `json:"createdBy"`
	BrowserTerms
}

func (g Grant) String() string {
	text := fmt.Sprintf("#%d %s", g.ID, g.Entry)
	if g.Person != "" {
		text += " for " + g.Person
	}
	if len(g.Sites) > 0 {
		text += " at " + strings.Join(g.Sites, ",")
	}
	switch {
	case g.State != "":
		text += fmt.Sprintf(", %s for %s", g.State, words.Length(g.Length()))
	case g.Expires.IsZero():
		text += " for ever"
	default:
		text += " until " + g.Expires.String()
	}
	if g.State != "" && g.Network != "" {
		text += " with " + g.Network
	}
	if g.Comment != "" {
		text += " " + words.Quote(g.Comment)
	}
	return text
}

// A GrantList is the grants in force, by id, at one revision. The revision
// does not move when a grant ends by itself.
type GrantList struct {
	Revision string
	Grants   []Grant // never nil
}

// selectGrants reads those in force at the time $1.
const selectGrants = `
	SELECT id, entry, expires_at, sites, comment, coalesce(person, ''), created_at, created_by
	FROM grants LEFT JOIN grant_people ON grant_id = id WHERE (expires_at IS NULL OR expires_at > $1)`

func scanGrant(row database.Row) (g Grant) {
	var sites string
	row.Scan(&g.ID, &g.Entry, &g.Expires, &sites, &g.Comment, &g.Person, &g.Created, &g.CreatedBy)
	g.Sites = strings.Fields(sites)
	return g
}

// Grants reads the grants in force, but for browsers'.
func (s *Store) Grants(ctx context.Context) (GrantList, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) GrantList {
		return GrantList{ReadState(t).GrantsRevision, ReadGrants(t)}
	})
}

// ReadGrants reads the grants in force within a transaction.
func ReadGrants(t database.Tx) []Grant {
	return database.Collect(t, scanGrant, selectGrants+` ORDER BY id`, database.Now())
}

// CountGrants counts the grants in force, with browsers'.
func CountGrants(t database.Tx) int {
	return database.One[int](t, `
		SELECT (SELECT count(*) FROM grants WHERE expires_at IS NULL OR expires_at > $1)
			+ (SELECT count(*) FROM browser_grants WHERE state = '' AND expires_at > $1)`, database.Now())
}

// AllGrants reads every grant in force, and the invitations and requests that wait, by id.
func (s *Store) AllGrants(ctx context.Context) ([]Grant, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) []Grant {
		return byID(ReadGrants(t), database.Collect(t, scanBrowserGrant, selectBrowserGrants+`expires_at > $1`, database.Now()))
	})
}

// byID merges the grants of the two tables.
func byID(grants, ofBrowsers []Grant) []Grant {
	grants = append(grants, ofBrowsers...)
	slices.SortFunc(grants, func(a, b Grant) int { return cmp.Compare(a.ID, b.ID) })
	return grants
}

// AddGrant checks d, and adds it.
func (s *Store) AddGrant(ctx context.Context, by Actor, d GrantDraft) (Grant, error) {
	g, err := d.grant()
	if err != nil {
		return g, err
	}
	err = s.Change(ctx, by, func(t database.Tx) *Change {
		MayManage(t, by)
		if by.Form != nil && hasTwin(t, g) {
			t.Fail(ErrRepeated)
		}
		return insertGrant(t, by, &g)
	})
	return g, err
}

// hasTwin reports whether a grant just like g has just been added. Going back in
// a browser makes a new form with the old values, which no [Submission] knows.
func hasTwin(t database.Tx, g Grant) bool {
	const lately, slack = 10 * time.Minute, 5 * time.Second
	now := database.Now()
	return slices.ContainsFunc(database.Collect(t, scanGrant, selectGrants+` AND entry = $2`, now, g.Entry), func(old Grant) bool {
		age := now.Sub(old.Created.Time)
		sameLength := g.Expires.IsZero() && old.Expires.IsZero() || age < lately && (g.Expires.Sub(old.Expires.Time)-age).Abs() < slack
		return sameLength && old.Comment == g.Comment && old.Person == g.Person && slices.Equal(old.Sites, g.Sites)
	})
}

// insertGrant stores g. It also clears out the grants that have ended; the audit
// trail keeps them.
func insertGrant(t database.Tx, by Actor, g *Grant) *Change {
	g.Created, g.CreatedBy = database.Now(), by.Name
	t.Exec(`DELETE FROM grants WHERE expires_at <= $1`, g.Created)
	if strings.HasPrefix(g.Entry, "dns:") {
		t.FailIf(ErrTooManyNames, `SELECT 1 FROM grants WHERE entry LIKE 'dns:%' LIMIT 1 OFFSET $1`, listfile.MaxNames-1)
	}
	t.FailIf(ErrTooManyGrants, `SELECT 1 FROM grants LIMIT 1 OFFSET $1`, protocol.MaxGrants-1)
	g.ID = nextGrantID(t)
	t.Exec(`INSERT INTO grants (id, entry, expires_at, sites, comment, created_at, created_by) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		g.ID, g.Entry, g.Expires, strings.Join(g.Sites, " "), g.Comment, g.Created, g.CreatedBy)
	if g.Person != "" {
		t.Exec(`DELETE FROM grant_people WHERE NOT EXISTS (SELECT 1 FROM grants WHERE id = grant_id)`)
		t.Exec(`INSERT INTO grant_people (grant_id, person) VALUES ($1, $2)`, g.ID, g.Person)
	}
	return &Change{GrantAdded, nil, *g, GrantsRevision}
}

// nextGrantID returns an id that no grant has had.
func nextGrantID(t database.Tx) int64 {
	return database.One[int64](t, `UPDATE grant_state SET last_grant_id = last_grant_id + 1 RETURNING last_grant_id`)
}

// RevokeGrant ends a grant, an invitation or a request now, and returns it as it was.
func (s *Store) RevokeGrant(ctx context.Context, by Actor, id int64) (g Grant, err error) {
	err = s.Change(ctx, by, func(t database.Tx) *Change {
		if g = scanGrant(t.Row(selectGrants+` AND id = $2`, database.Now(), id).Or(nil)); g.ID == 0 {
			g = findBrowserGrant(t, ErrNoGrant, `id = $2`, id)
		}
		MayManage(t, by)
		return revoke(t, g)
	})
	return g, err
}

func revoke(t database.Tx, g Grant) *Change {
	if g.Entry == protocol.BrowserEntry {
		endBrowserGrant(t, g, Revoked)
	} else {
		t.Exec(`DELETE FROM grants WHERE id = $1`, g.ID)
	}
	return &Change{GrantRevoked, g, nil, GrantsRevision}
}

// The limits of one grant. Every gate reads every grant, so they are small.
const (
	maxGrantSites   = 1000
	maxGrantComment = 1024
)

// A GrantDraft is a grant as someone asks for it.
type GrantDraft struct {
	Entry   string
	Expires time.Time // zero for never
	Sites   []string  // empty for all
	Comment string
	Person  string // may be empty
}

// translated are the networks of NAT64 and Teredo, in which one /64 holds
// IPv4 hosts from all over the Internet.
var translated = []netip.Prefix{netip.MustParsePrefix("64:ff9b::/32"), netip.MustParsePrefix("2001::/32")}

// ParseGrantEntry returns the one spelling of an address, a network or a dns:
// name. An IPv6 address with no length is widened to its /64, within which a
// device changes its address by itself.
func ParseGrantEntry(text string) (entry string, widened bool, err error) {
	e, err := listfile.ParseBlockOrName(text)
	switch {
	case err != nil:
		return "", false, RuleError(err.Error())
	case e.IsName():
		return e.Name.String(), false, nil
	case e.Prefix.Addr().Is6() && e.Prefix.IsSingleIP() && !strings.Contains(text, "/") && !slices.ContainsFunc(translated, e.Prefix.Overlaps):
		return netip.PrefixFrom(e.Prefix.Addr(), 64).Masked().String(), true, nil
	}
	return e.Prefix.Masked().String(), false, nil
}

// siteName is what a gate's config takes for the name of a site.
var siteName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// CheckSite refuses what cannot be the name of a site.
func CheckSite(name string) error {
	if !siteName.MatchString(name) {
		return Invalid("%.80q cannot be the name of a site: write it as the gate's config does, in letters, digits, dots, dashes and underscores", name)
	}
	return nil
}

// CheckGrantComment refuses a comment that no grant can have.
func CheckGrantComment(comment string) error {
	switch {
	case !database.IsText(comment):
		return errNotText
	case len(comment) > maxGrantComment:
		return Invalid("the comment is over the limit of %d bytes: shorten it", maxGrantComment)
	}
	return nil
}

// checkTerms checks what every kind of grant has, and sorts its sites.
func (g *Grant) checkTerms() error {
	g.Sites = append([]string{}, slices.Compact(slices.Sorted(slices.Values(g.Sites)))...)
	for _, site := range g.Sites {
		if err := CheckSite(site); err != nil {
			return err
		}
	}
	if len(g.Sites) > maxGrantSites {
		return Invalid("a grant may name at most %d sites: name none, and it holds at all", maxGrantSites)
	}
	if g.Person != "" || g.Entry == protocol.BrowserEntry {
		if err := CheckPerson(g.Person); err != nil {
			return err
		}
	}
	return CheckGrantComment(g.Comment)
}

// grant checks d, and returns it as it is stored.
func (d GrantDraft) grant() (g Grant, err error) {
	g = Grant{Expires: database.TimeOf(d.Expires), Sites: d.Sites, Comment: d.Comment, Person: d.Person}
	if g.Entry, _, err = ParseGrantEntry(d.Entry); err != nil {
		return g, err
	}
	switch err := g.checkTerms(); {
	case err != nil:
		return g, err
	case !d.Expires.IsZero() && !d.Expires.After(time.Now()):
		return g, Invalid("the grant would end at %s, which has passed: give a later time", g.Expires.Format(time.RFC3339))
	case g.Expires.Year() > 9999:
		return g, Invalid("the grant would end after the year 9999: give an earlier time, or none")
	}
	return g, nil
}

// HasEnded reports whether g has run out or lapsed, or was declined or revoked.
func (g Grant) HasEnded() bool {
	return g.State == Declined || g.State == Revoked || !g.Expires.IsZero() && !g.Expires.After(time.Now())
}

// InForce reports whether g admits now.
func (g Grant) InForce() bool { return g.State == "" && !g.HasEnded() }
