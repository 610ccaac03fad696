// Package signin keeps the console's sign-ins, and the one-time links that begin them.
package signin

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
)

// How long a one-time link works, and how long a sign-in lasts.
const (
	LinkLifetime = 10 * time.Minute
	Lifetime     = 12 * time.Hour
)

// The errors of a token, which do not say whether it ever worked.
const (
	ErrBadLink   store.RuleError = "the link is spent, has expired, or never was one"
	ErrSignedOut store.RuleError = "no one is signed in with this token"
)

// The console's actions. None moves a revision, so none wakes a gate.
const (
	LinkMade  store.Action = "console.link"
	SignedIn  store.Action = "console.signin"
	SignedOut store.Action = "console.signout"
)

// A Person uses the console. There are no accounts: the name comes from a link
// or from the OIDC provider.
type Person struct {
	Name     string `json:"name"`
	ReadOnly bool   `json:"readOnly"`
	Helpdesk bool   `json:"helpdesk,omitempty"`

	// Issuer and Subject are the provider's, and are set only as she signs in.
	Issuer  string `json:"issuer,omitempty"`
	Subject string `json:"subject,omitempty"`
}

// at returns from under the person's name. It has none of her role's limits, and
// is for signing in and out.
func (p Person) at(from store.Actor) store.Actor {
	return store.Actor{Name: "console:" + p.Name, Addr: from.Addr, AdminFrom: from.AdminFrom}
}

// A Session is a person's sign-in to the console.
type Session struct {
	Person
	Token string `json:"-"`
}

// Actor returns the person as an actor, who calls from where from does. No write
// of that actor's lands once the sign-in has ended.
func (in Session) Actor(from store.Actor) store.Actor {
	by := from
	by.Name, by.ReadOnly, by.Helpdesk = in.at(from).Name, in.ReadOnly, in.Helpdesk
	by.Recheck = func(t database.Tx) { holder(t, signInToken, in.Token) }
	return by
}

// CheckAddress applies the rule of [store.MayManage] to someone who would sign in.
func CheckAddress(ctx context.Context, s *store.Store, from store.Actor) error {
	return s.Look(ctx, func(t database.Tx) { store.MayManage(t, from) })
}

// AddLink returns the token of a one-time link for p, and records actor as
// having made it.
func AddLink(ctx context.Context, s *store.Store, actor string, p Person) (token string, err error) {
	token = rand.Text()
	return token, s.Change(ctx, store.Actor{Name: actor}, func(t database.Tx) *store.Change {
		issue(t, linkToken, token, p)
		return &store.Change{Action: LinkMade, After: p}
	})
}

// CheckLink returns whom [SpendLink] would sign in, and spends nothing.
func CheckLink(ctx context.Context, s *store.Store, from store.Actor, token string) (Person, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) Person {
		store.MayManage(t, from)
		return holder(t, linkToken, token)
	})
}

// SpendLink trades a link for a sign-in. A link that is refused for the address
// that it came from still works from another.
//
// browser is a secret of the browser's, or "". With the same secret, a second
// try within [LinkLifetime] gives the same sign-in, since a browser drops the
// reply to the first click of a double click.
func SpendLink(ctx context.Context, s *store.Store, from store.Actor, token, browser string) (Session, error) {
	in := Session{Token: TokenFor(token, browser)}
	var err error
	if in.Person, err = CheckLink(ctx, s, from, token); err == nil { // so that a stranger's guess takes no lock
		err = begin(ctx, s, from, in, func(t database.Tx) { spend(t, linkToken, token) })
	}
	if errors.Is(err, ErrBadLink) {
		in.Person, err = database.View(ctx, s.DB, database.Timeout, func(t database.Tx) Person {
			return holderAt(t, tokenKind{failure: ErrBadLink}, in.Token, time.Now().Add(Lifetime-LinkLifetime))
		})
	}
	return in, err
}

// TokenFor returns the token of the sign-in for which that browser trades a link.
func TokenFor(link, browser string) string {
	return store.Digest(cmp.Or(browser, rand.Text()) + " " + link)
}

// Begin signs in a person for whom the OIDC provider has vouched.
func Begin(ctx context.Context, s *store.Store, from store.Actor, p Person) (Session, error) {
	in := Session{p, rand.Text()}
	return in, begin(ctx, s, from, in, func(t database.Tx) { store.NotePerson(t, p.Name, p.Issuer, p.Subject) })
}

// begin applies the rule of [CheckAddress], and runs first in the same transaction.
func begin(ctx context.Context, s *store.Store, from store.Actor, in Session, first func(database.Tx)) error {
	return s.Change(ctx, in.at(from), func(t database.Tx) *store.Change {
		store.MayManage(t, from)
		first(t)
		issue(t, signInToken, in.Token, in.Person)
		return &store.Change{Action: SignedIn, After: in.Person}
	})
}

// Find fails with [ErrSignedOut] unless token is that of a sign-in that
// has not ended. Nothing is cached, so a sign-out by any process shows at once.
func Find(ctx context.Context, s *store.Store, token string) (Session, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) Session { return Session{holder(t, signInToken, token), token} })
}

// End ends one sign-in, at its holder's wish.
func End(ctx context.Context, s *store.Store, from store.Actor, in Session) error {
	return s.Change(ctx, in.at(from), func(t database.Tx) *store.Change {
		spend(t, signInToken, in.Token)
		return &store.Change{Action: SignedOut, Before: in.Person}
	})
}

// Ended is what [EndAll] found.
type Ended struct {
	SignIns, Links int

	// Others are the names that still have a sign-in or a link.
	Others []string
}

// EndAll ends a person's sign-ins and links, and records actor as having done so.
func EndAll(ctx context.Context, s *store.Store, actor, name string) (ended Ended, err error) {
	by := store.Actor{Name: actor}
	err = s.Change(ctx, by, func(t database.Tx) *store.Change {
		ended = EndFor(t, by, store.NamesOf(t, name))
		return nil
	})
	return ended, err
}

// EndFor is [EndAll] within a [store.Store.Change].
func EndFor(t database.Tx, by store.Actor, names store.Names) (ended Ended) {
	type token struct {
		Person
		digest string
		isLink bool
	}
	tokens := database.Collect(t, func(row database.Row) (k token) {
		row.Scan(&k.digest, &k.isLink, &k.Name, &k.ReadOnly, &k.Helpdesk)
		return k
	}, `SELECT digest, is_link, name, read_only, helpdesk FROM `+allTokens+` WHERE ends_at > $1 ORDER BY name`, time.Now().Unix())
	var roles []Person
	for _, k := range tokens {
		switch {
		case !names.Has(k.Name):
			ended.Others = slices.Compact(append(ended.Others, k.Name))
			continue
		case k.isLink:
			ended.Links++
		default:
			ended.SignIns++
		}
		remove(t, `digest = $1`, k.digest)
		if !slices.Contains(roles, k.Person) {
			roles = append(roles, k.Person)
			store.Record(t, by, &store.Change{Action: SignedOut, Before: k.Person})
		}
	}
	return ended
}

// A tokenKind keeps a link from passing for a sign-in, and the other way round.
type tokenKind struct {
	isLink   bool
	lifetime time.Duration
	failure  store.RuleError
}

var (
	linkToken   = tokenKind{true, LinkLifetime, ErrBadLink}
	signInToken = tokenKind{false, Lifetime, ErrSignedOut}
)

// allTokens joins the two tables. The helpdesk has its own, which older replicas do not read.
const allTokens = `(
	SELECT digest, is_link, name, read_only, FALSE AS helpdesk, ends_at FROM sign_ins
	UNION ALL SELECT digest, is_link, name, FALSE, TRUE, ends_at FROM helpdesk_sign_ins) AS tokens`

// issue stores a token's digest: a copy of the database signs no one in.
func issue(t database.Tx, kind tokenKind, token string, p Person) {
	remove(t, `ends_at <= $1`, time.Now().Unix())
	digest, ends := store.Digest(token), time.Now().Add(kind.lifetime).Unix()
	if p.Helpdesk {
		t.Exec(`INSERT INTO helpdesk_sign_ins (digest, is_link, name, ends_at) VALUES ($1, $2, $3, $4)`, digest, kind.isLink, p.Name, ends)
	} else {
		t.Exec(`INSERT INTO sign_ins (digest, is_link, name, read_only, ends_at) VALUES ($1, $2, $3, $4, $5)`, digest, kind.isLink, p.Name, p.ReadOnly, ends)
	}
}

func holder(t database.Tx, kind tokenKind, token string) Person {
	return holderAt(t, kind, token, time.Now())
}

// holderAt fails unless the token lasts beyond that time.
func holderAt(t database.Tx, kind tokenKind, token string, at time.Time) (p Person) {
	t.Row(`SELECT name, read_only, helpdesk FROM `+allTokens+` WHERE digest = $1 AND is_link = $2 AND ends_at > $3`,
		store.Digest(token), kind.isLink, at.Unix()).Or(kind.failure).Scan(&p.Name, &p.ReadOnly, &p.Helpdesk)
	return p
}

// spend voids a token, and fails if it was void already.
func spend(t database.Tx, kind tokenKind, token string) {
	holder(t, kind, token)
	remove(t, `digest = $1`, store.Digest(token))
}

// remove deletes the tokens that meet a condition on $1.
func remove[T string | int64](t database.Tx, condition string, value T) {
	t.Exec(`DELETE FROM sign_ins WHERE `+condition, value)
	t.Exec(`DELETE FROM helpdesk_sign_ins WHERE `+condition, value)
}
