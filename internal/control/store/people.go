package store

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
)

// maxPersonName has room for the longest name that a provider can lead to: a
// user name of 64 characters, and a subject of 255.
const maxPersonName = 400

// CheckPerson refuses what cannot be a person's name.
func CheckPerson(name string) error {
	if name == "" || name != strings.TrimSpace(words.Printable(name)) || utf8.RuneCountInString(name) > maxPersonName {
		return Invalid("%.80q cannot be a name: use 1 to %d printable characters, with no space at either end", name, maxPersonName)
	}
	return nil
}

// NotePerson keeps the issuer and the subject of someone whom the provider has
// signed in. They do not change, so she is still found when her name does.
func NotePerson(t database.Tx, name, issuer, subject string) {
	t.Exec(`INSERT INTO people (issuer, subject, name, folded) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING`,
		issuer, words.Printable(subject), name, strings.ToLower(name))
}

// Names are all those that one person has had.
type Names []string

// Has reports whether name is one of them, in any letter case.
func (n Names) Has(name string) bool {
	return slices.ContainsFunc(n, func(own string) bool { return strings.EqualFold(own, name) })
}

// Folded returns them as a column folded has them.
func (n Names) Folded() (folded []any) {
	for _, name := range n {
		folded = append(folded, strings.ToLower(name))
	}
	return folded
}

// NamesOf returns name, and every other that the provider has given the same subject.
func NamesOf(t database.Tx, name string) Names {
	t.Check(CheckPerson(name))
	return append(Names{name}, database.Collect(t, database.Value[string], `
		SELECT DISTINCT other.name FROM people JOIN people AS other USING (issuer, subject)
		WHERE people.folded = $1 AND other.name <> $2`, strings.ToLower(name), name)...)
}

// GrantsOf reads a person's share of [Store.AllGrants].
func (s *Store) GrantsOf(ctx context.Context, name string) ([]Grant, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) []Grant { return readGrantsOf(t, NamesOf(t, name)) })
}

func readGrantsOf(t database.Tx, names Names) []Grant {
	p := database.Params{database.Now()}
	hers := `expires_at > $1 AND folded IN (` + p.Add(names.Folded()...) + `)`
	grants := byID(
		database.Collect(t, scanGrant, selectGrants+` AND person IS NOT NULL`, database.Now()),
		database.Collect(t, scanBrowserGrant, selectBrowserGrants+hers, p...))
	return slices.DeleteFunc(grants, func(g Grant) bool { return !names.Has(g.Person) })
}

// RevokePerson ends a person's grants, invitations and requests, and returns them
// as they were. In the same transaction endRest ends what other packages keep for her.
func (s *Store) RevokePerson(ctx context.Context, by Actor, name string, endRest func(database.Tx, Names)) (grants []Grant, err error) {
	err = s.Change(ctx, by, func(t database.Tx) *Change {
		MayManage(t, by)
		names := NamesOf(t, name)
		grants = readGrantsOf(t, names)
		for _, g := range grants {
			Record(t, by, revoke(t, g))
		}
		endRest(t, names)
		return &Change{Moves: GrantsRevision}
	})
	return grants, err
}
