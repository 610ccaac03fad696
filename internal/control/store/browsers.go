package store

import (
	"context"
	"database/sql"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/protocol"
)

// BrowserTerms are what a [Grant] has if its entry is [protocol.BrowserEntry].
// Such a grant may begin as an invitation or a request, and keeps its id.
type BrowserTerms struct {
	// State is "" once it is granted. Until then, the grant's Expires is when it lapses.
	State   Stage `json:"state,omitempty"`
	Seconds int64 `json:"seconds,omitempty"` // for how long it is granted

	// Network, if set, gets a grant of its own beside this one, for NetworkSeconds.
	Network        string `json:"network,omitempty"`
	NetworkSeconds int64  `json:"networkSeconds,omitempty"`

	// Link is where a request can be answered. Only the audit trail has it.
	Link string `json:"link,omitempty"`

	NeedsApproval   bool   `json:"-"`
	Issuer, Subject string `json:"-"` // empty after an invitation
	Holder          string `json:"-"` // the self-service sign-in of the browser that may use it
}

// A Stage is where a browser grant stands, if it is not granted.
type Stage string

// The stages.
const (
	Invited   Stage = "invited"
	Requested Stage = "requested"
	Declined  Stage = "declined"
	Revoked   Stage = "revoked"
)

// The rules of browser grants.
const (
	ErrNoInvitation RuleError = "this invitation has been used or withdrawn, or is over a day old: ask for a new one"
	ErrNoRequest    RuleError = "no waiting request has this id: it has been answered or withdrawn, or has lapsed"
	ErrOwnRequest   RuleError = "no one may approve her own request: ask another administrator, or the helpdesk"
	ErrTooOften     RuleError = "you have asked too often within a day: try again tomorrow"
	ErrGrantEnded   RuleError = "this browser's access has just ended: wait a moment and start again, or else clear the site's cookies"
)

const (
	// waitLife is how long an invitation or a request waits.
	waitLife = 24 * time.Hour

	// endedLife is how long a browser grant is kept after its end, so that its
	// digests are refused and its person can be told what became of it.
	endedLife = 30 * 24 * time.Hour

	// maxPerDay bounds what one person can add to the database and the audit trail.
	maxPerDay = 50
)

// Length returns for how long a browser grant is granted.
func (b BrowserTerms) Length() time.Duration { return time.Duration(b.Seconds) * time.Second }

const selectBrowserGrants = `
	SELECT id, state, expires_at, seconds, sites, comment, person, issuer, subject, holder, needs_approval, network, network_seconds, created_at, created_by
	FROM browser_grants WHERE `

func scanBrowserGrant(row database.Row) (g Grant) {
	var sites string
	row.Scan(&g.ID, &g.State, &g.Expires, &g.Seconds, &sites, &g.Comment, &g.Person, &g.Issuer, &g.Subject, &g.Holder,
		&g.NeedsApproval, &g.Network, &g.NetworkSeconds, &g.Created, &g.CreatedBy)
	g.Entry, g.Sites = protocol.BrowserEntry, strings.Fields(sites)
	return g
}

// findBrowserGrant returns the one that meets a condition on $2 and has not
// ended, or else fails with missing.
func findBrowserGrant(t database.Tx, missing RuleError, condition string, arg any) Grant {
	return scanBrowserGrant(t.Row(selectBrowserGrants+`expires_at > $1 AND `+condition, database.Now(), arg).Or(missing))
}

// ReadRequests reads the requests that wait.
func ReadRequests(t database.Tx) []Grant {
	return database.Collect(t, scanBrowserGrant, selectBrowserGrants+`state = $1 AND expires_at > $2 ORDER BY id`, Requested, database.Now())
}

// GrantsHeldBy reads one browser's grants and requests, with those that have ended.
func GrantsHeldBy(t database.Tx, holder string) []Grant {
	return database.Collect(t, scanBrowserGrant, selectBrowserGrants+`holder = $1 ORDER BY id`, holder)
}

// insertBrowserGrant checks g, and stores it as waiting. It also clears out
// those that ended long ago.
func insertBrowserGrant(t database.Tx, by Actor, g *Grant, invitation string) {
	g.Entry, g.Created, g.CreatedBy = protocol.BrowserEntry, database.Now(), by.Name
	g.Expires = database.TimeOf(g.Created.Add(waitLife))
	if g.Seconds < 1 || g.Seconds > int64(protocol.MaxBrowserGrant.Seconds()) {
		t.Fail(Invalid("a browser can be let in for a second, and up to %s: give another time", words.Length(protocol.MaxBrowserGrant)))
	}
	t.Check(g.checkTerms())
	longAgo := database.TimeOf(g.Created.Add(-endedLife))
	t.Exec(`DELETE FROM browsers WHERE grant_id IN (SELECT id FROM browser_grants WHERE expires_at < $1)`, longAgo)
	t.Exec(`DELETE FROM browser_grants WHERE expires_at < $1`, longAgo)
	t.FailIf(ErrTooManyGrants, `SELECT 1 FROM browser_grants WHERE expires_at > $1 LIMIT 1 OFFSET $2`, g.Created, protocol.MaxGrants-1)
	g.ID = nextGrantID(t)
	var p database.Params
	values := p.Add(g.ID, g.State, g.Expires, g.Seconds, strings.Join(g.Sites, " "), g.Comment, g.Person, strings.ToLower(g.Person), g.Issuer, g.Subject,
		g.Holder, sql.NullString{String: invitation, Valid: invitation != ""}, g.NeedsApproval, g.Network, g.NetworkSeconds, g.Created, g.CreatedBy)
	t.Exec(`
		INSERT INTO browser_grants (id, state, expires_at, seconds, sites, comment, person, folded, issuer, subject,
			holder, invitation, needs_approval, network, network_seconds, created_at, created_by) VALUES (`+values+`)`, p...)
}

// putInForce grants g from now on, with its network if it has one.
func putInForce(t database.Tx, by Actor, g *Grant) *Change {
	now := time.Now()
	g.State, g.Expires = "", database.TimeOf(now.Add(g.Length()))
	t.Exec(`UPDATE browser_grants SET state = '', expires_at = $1, holder = $2, created_by = $3 WHERE id = $4`, g.Expires, g.Holder, g.CreatedBy, g.ID)
	added := &Change{Action: GrantAdded, After: *g} // gates have nothing to read until its digest comes
	if g.Network == "" {
		return added
	}
	Record(t, by, added)
	network := Grant{Entry: g.Network, Sites: g.Sites, Comment: g.Comment, Person: g.Person}
	network.Expires = database.TimeOf(now.Add(time.Duration(g.NetworkSeconds) * time.Second))
	return insertGrant(t, by, &network)
}

// endBrowserGrant leaves g in the database, at the stage that ended it. The stage
// is what counts, since another replica's clock may be behind this one's.
func endBrowserGrant(t database.Tx, g Grant, how Stage) {
	t.Exec(`UPDATE browser_grants SET state = $1, expires_at = $2 WHERE id = $3`, how, database.Now(), g.ID)
}

// AddBrowserGrant grants what a person has confirmed, or makes it a request
// whose link is answerAt and its id. It does nothing if her browser has a later
// grant than the one that she last saw, so her form is safe to send twice.
func (s *Store) AddBrowserGrant(ctx context.Context, by Actor, g Grant, latest int64, answerAt string) error {
	return s.Change(ctx, by, func(t database.Tx) *Change {
		if t.Exists(`SELECT 1 FROM browser_grants WHERE holder = $1 AND id > $2`, g.Holder, latest) {
			return nil
		}
		t.FailIf(ErrTooOften, `SELECT 1 FROM browser_grants WHERE folded = $1 AND created_at > $2 LIMIT 1 OFFSET $3`,
			strings.ToLower(g.Person), database.TimeOf(time.Now().Add(-24*time.Hour)), maxPerDay-1)
		g.State = Requested
		insertBrowserGrant(t, by, &g, "")
		if !g.NeedsApproval {
			return putInForce(t, by, &g)
		}
		g.Link = answerAt + strconv.FormatInt(g.ID, 10)
		return &Change{Action: AccessRequested, After: g}
	})
}

// AnswerRequest approves or declines a request, and returns it as it then is.
func (s *Store) AnswerRequest(ctx context.Context, by Actor, id int64, approve bool) (g Grant, err error) {
	err = s.Change(ctx, by, func(t database.Tx) *Change {
		MayManage(t, by)
		g = findBrowserGrant(t, ErrNoRequest, `state = 'requested' AND id = $2`, id)
		if asked := g; !approve {
			g.State, g.Expires = Declined, database.Now()
			endBrowserGrant(t, g, Declined)
			t.Exec(`UPDATE browser_grants SET created_by = $1 WHERE id = $2`, by.Name, id) // for FindAnswer
			return &Change{Action: GrantDeclined, Before: asked}
		}
		_, person, _ := strings.Cut(by.Name, ":") // as in console:ann@example.com
		if names := NamesOf(t, g.Person); names.Has(person) || names.Has(by.Name) {
			t.Fail(ErrOwnRequest)
		}
		g.CreatedBy = by.Name
		return putInForce(t, by, &g)
	})
	return g, err
}

// FindAnswer returns a request to which by has given this very answer, if that
// still stands. Otherwise it fails with [ErrNoRequest].
func FindAnswer(t database.Tx, by Actor, id int64, approve bool) Grant {
	g := scanBrowserGrant(t.Row(selectBrowserGrants+`id = $1 AND created_by = $2`, id, by.Name).Or(ErrNoRequest))
	if approve && !g.InForce() || !approve && g.State != Declined {
		t.Fail(ErrNoRequest)
	}
	return g
}

// Invite stores an invitation. Whoever has token can accept it.
func (s *Store) Invite(ctx context.Context, by Actor, g Grant, token string) (Grant, error) {
	g.State = Invited
	err := s.Change(ctx, by, func(t database.Tx) *Change {
		MayManage(t, by)
		insertBrowserGrant(t, by, &g, Digest(token))
		return &Change{Action: GrantInvited, After: g, Moves: GrantsRevision} // so that gates claim their pages
	})
	return g, err
}

// FindInvitation returns an unspent invitation, or the grant that it became for
// one of holders.
func FindInvitation(t database.Tx, token string, holders ...string) Grant {
	g := findBrowserGrant(t, ErrNoInvitation, `invitation = $2`, Digest(token))
	if g.State != Invited && !slices.Contains(holders, g.Holder) {
		t.Fail(ErrNoInvitation)
	}
	return g
}

// Accept spends an invitation, within [Store.Change]. It records that as by's
// doing, since only the invitation tells who she is.
func Accept(t database.Tx, by Actor, g *Grant, holder string) *Change {
	g.Holder = holder
	Record(t, by, putInForce(t, by, g))
	return &Change{Moves: GrantsRevision}
}

// AddBrowser puts a digest on the list, within [Store.Change]. A grant has one
// for each site and host, and a digest that the same person had before moves to it.
func AddBrowser(t database.Tx, grantID int64, site, host, digest string) *Change {
	g := findBrowserGrant(t, ErrGrantEnded, `state = '' AND id = $2`, grantID)
	const owners = `SELECT 1 FROM browsers JOIN browser_grants ON id = grant_id WHERE digest = $1 AND `
	// Its secret may be why that grant was revoked.
	t.FailIf(ErrGrantEnded, owners+`(state <> '' OR expires_at <= $2)`, digest, database.Now())
	// Someone else shares the browser, which is let in already. Her digest stays hers to revoke.
	if t.Exists(owners+`site = $2 AND folded <> $3`, digest, site, strings.ToLower(g.Person)) {
		return nil
	}
	t.Exec(`DELETE FROM browsers WHERE site = $1 AND (digest = $2 OR grant_id = $3 AND host = $4)`, site, digest, g.ID, host)
	t.Exec(`INSERT INTO browsers (digest, site, host, grant_id) VALUES ($1, $2, $3, $4)`, digest, site, host, g.ID)
	return &Change{Moves: GrantsRevision}
}

// Browsers are the database's share of what gates know of self-service.
type Browsers struct {
	protocol.Access

	// AnyCoversAll is set if a grant, an invitation or a request names no site.
	AnyCoversAll bool

	State     State
	GoodUntil time.Time // when the first of those ends; zero if there is none
}

// Browsers reads the digests in force, and the sites that may soon have one.
func (s *Store) Browsers(ctx context.Context) (Browsers, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) Browsers {
		all := Browsers{Access: protocol.Access{Sites: map[string]protocol.AccessSite{}}, State: ReadState(t)}
		for row := range t.Rows(`
			SELECT sites, person, expires_at, coalesce(site, ''), coalesce(digest, '')
			FROM browser_grants LEFT JOIN browsers ON grant_id = id AND state = '' WHERE expires_at > $1`, database.Now()) {
			var sites, person, site, digest string
			var expires database.Time
			row.Scan(&sites, &person, &expires, &site, &digest)
			for name := range strings.FieldsSeq(sites + " " + site) {
				if _, ok := all.Sites[name]; !ok {
					all.Sites[name] = protocol.AccessSite{Browsers: map[string]protocol.Browser{}}
				}
			}
			if digest != "" {
				all.Sites[site].Browsers[digest] = protocol.Browser{Person: person, Expires: expires.UnixMilli(), EverySite: sites == ""}
			}
			if all.GoodUntil.IsZero() || expires.Before(all.GoodUntil) {
				all.GoodUntil = expires.Time
			}
			all.AnyCoversAll = all.AnyCoversAll || sites == ""
		}
		return all
	})
}
