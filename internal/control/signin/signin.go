// Package signin keeps the console's sign-ins, and the one-time links that begin them.
package signin

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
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
}

// at returns the person as an actor, with the Addr and AdminFrom of from.
func (p Person) at(from store.Actor) store.Actor {
	return store.Actor{Name: "console:" + p.Name, ReadOnly: p.ReadOnly, Addr: from.Addr, AdminFrom: from.AdminFrom}
}

// A Session is a person's sign-in to the console.
type Session struct {
	Person
	Token string `json:"-"`
}

// Actor returns the person as an actor, with the Addr and AdminFrom of from. No
// write of that actor's lands once the sign-in has ended.
func (in Session) Actor(from store.Actor) store.Actor {
	by := in.at(from)
	by.Recheck = func(t database.Tx) error {
		_, err := holder(t, signInToken, in.Token)
		return err
	}
	return by
}

// CheckAddress applies the rule of [store.MayManage] to someone who would sign in.
func CheckAddress(ctx context.Context, s *store.Store, from store.Actor) error {
	_, err := database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (struct{}, error) { return struct{}{}, store.MayManage(t, from) })
	return err
}

// AddLink returns the token of a one-time link for p, and records actor as
// having made it.
func AddLink(ctx context.Context, s *store.Store, actor string, p Person) (token string, err error) {
	err = s.Change(ctx, store.Actor{Name: actor}, func(t database.Tx) (*store.Change, error) {
		token, err = issue(t, linkToken, p)
		return &store.Change{Action: LinkMade, After: p}, err
	})
	return token, err
}

// CheckLink returns whom [SpendLink] would sign in, and spends nothing.
func CheckLink(ctx context.Context, s *store.Store, from store.Actor, token string) (Person, error) {
	if err := CheckAddress(ctx, s, from); err != nil {
		return Person{}, err
	}
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (Person, error) { return holder(t, linkToken, token) })
}

// SpendLink trades a link for a sign-in. A link that is refused for the address
// that it came from still works from another.
func SpendLink(ctx context.Context, s *store.Store, from store.Actor, token string) (Session, error) {
	p, err := CheckLink(ctx, s, from, token) // so that a stranger's guess takes no lock
	if err != nil {
		return Session{}, err
	}
	return begin(ctx, s, from, p, func(t database.Tx) error { return spend(t, linkToken, token) })
}

// Begin signs in a person for whom the OIDC provider has vouched.
func Begin(ctx context.Context, s *store.Store, from store.Actor, p Person) (Session, error) {
	return begin(ctx, s, from, p, func(database.Tx) error { return nil })
}

// begin applies the rule of [CheckAddress], and runs first in the same transaction.
func begin(ctx context.Context, s *store.Store, from store.Actor, p Person, first func(database.Tx) error) (Session, error) {
	in := Session{Person: p}
	err := s.Change(ctx, p.at(from), func(t database.Tx) (_ *store.Change, err error) {
		if err := store.MayManage(t, from); err != nil {
			return nil, err
		}
		if err := first(t); err != nil {
			return nil, err
		}
		in.Token, err = issue(t, signInToken, p)
		return &store.Change{Action: SignedIn, After: p}, err
	})
	return in, err
}

// Find fails with [ErrSignedOut] unless token is that of a sign-in that
// has not ended. Nothing is cached, so a sign-out by any process shows at once.
func Find(ctx context.Context, s *store.Store, token string) (Session, error) {
	p, err := database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (Person, error) { return holder(t, signInToken, token) })
	return Session{p, token}, err
}

// End ends one sign-in, at its holder's wish.
func End(ctx context.Context, s *store.Store, from store.Actor, in Session) error {
	return s.Change(ctx, in.at(from), func(t database.Tx) (*store.Change, error) {
		return &store.Change{Action: SignedOut, Before: in.Person}, spend(t, signInToken, in.Token)
	})
}

// Ended is what [EndAll] found.
type Ended struct {
	SignIns, Links int

	// Others are the names that still have a sign-in or a link.
	Others []string
}

// EndAll ends the sign-ins and links under a name, in any letter case, and
// records actor as having done so.
func EndAll(ctx context.Context, s *store.Store, actor, name string) (ended Ended, err error) {
	err = s.Change(ctx, store.Actor{Name: actor}, func(t database.Tx) (*store.Change, error) {
		if err := dropEnded(t); err != nil {
			return nil, err
		}
		const remove = `DELETE FROM sign_ins WHERE lower(name) = lower($1) AND is_link = $2 RETURNING read_only`
		signIns, err := database.Collect(t, database.ScanValue[bool], remove, name, false)
		if err != nil {
			return nil, err
		}
		links, err := database.Collect(t, database.ScanValue[bool], remove, name, true)
		if err != nil {
			return nil, err
		}
		ended.SignIns, ended.Links = len(signIns), len(links)
		ended.Others, err = database.Collect(t, database.ScanValue[string], `SELECT DISTINCT name FROM sign_ins ORDER BY name`)
		if ended.SignIns+ended.Links == 0 {
			return nil, err
		}
		wasAdmin := slices.Contains(append(signIns, links...), false)
		return &store.Change{Action: SignedOut, Before: Person{name, !wasAdmin}}, err
	})
	return ended, err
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

// issue makes a token, and stores its digest: a copy of the database signs no one in.
func issue(t database.Tx, kind tokenKind, p Person) (string, error) {
	if err := dropEnded(t); err != nil {
		return "", err
	}
	token := rand.Text()
	return token, t.Exec(`INSERT INTO sign_ins (digest, is_link, name, read_only, ends_at) VALUES ($1, $2, $3, $4, $5)`,
		tokenDigest(token), kind.isLink, p.Name, p.ReadOnly, time.Now().Add(kind.lifetime).Unix())
}

func holder(t database.Tx, kind tokenKind, token string) (p Person, err error) {
	err = t.Row(`SELECT name, read_only FROM sign_ins WHERE digest = $1 AND is_link = $2 AND ends_at > $3`,
		tokenDigest(token), kind.isLink, time.Now().Unix()).Scan(&p.Name, &p.ReadOnly)
	if errors.Is(err, sql.ErrNoRows) {
		err = kind.failure
	}
	return p, err
}

// spend voids a token, and fails if it was void already.
func spend(t database.Tx, kind tokenKind, token string) error {
	if _, err := holder(t, kind, token); err != nil {
		return err
	}
	return t.Exec(`DELETE FROM sign_ins WHERE digest = $1`, tokenDigest(token))
}

func dropEnded(t database.Tx) error {
	return t.Exec(`DELETE FROM sign_ins WHERE ends_at <= $1`, time.Now().Unix())
}

func tokenDigest(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}
