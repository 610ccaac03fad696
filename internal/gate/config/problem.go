package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/base/words"
)

// An Error is one problem of a config. It reads
// "gate.yaml:7: sites.git.login.max_body: what is wrong: the fix".
type Error struct {
	Place Place
	Site  string // empty outside the key sites
	Key   string // within the site, if there is one
	Err   error
}

func (e *Error) Error() string {
	var parts []string
	for _, part := range []string{e.Place.String(), strings.TrimSuffix(fullKey(e.Site, e.Key), ".")} {
		if part != "" {
			parts = append(parts, words.Printable(part))
		}
	}
	return strings.Join(append(parts, e.Err.Error()), ": ")
}

func (e *Error) Unwrap() error { return e.Err }

// fullKey returns the name from the top of a key of site, which may be empty.
func fullKey(site, key string) string {
	if site == "" {
		return key
	}
	return keySites + "." + site + "." + key
}

// problems are those of one config.
type problems []*Error

// err joins them in the order of the file, and gives once what several sites inherit.
func (ps problems) err() error {
	slices.SortStableFunc(ps, func(a, b *Error) int {
		return cmp.Or(cmp.Compare(a.Place.layer, b.Place.layer), cmp.Compare(a.Place.Line, b.Place.Line))
	})
	var errs []error
	seen := map[string]bool{}
	for _, p := range ps {
		if text := p.Error(); !seen[text] {
			seen[text] = true
			errs = append(errs, p)
		}
	}
	return errors.Join(errs...)
}

func (l *loader) fail(at Place, key string, err error) {
	*l.problems = append(*l.problems, &Error{at, l.name, key, err})
}

func (l *loader) failf(at Place, key, format string, args ...any) {
	l.fail(at, key, fmt.Errorf(format, args...))
}

// failIf notes a problem of key, if there is one.
func (l *loader) failIf(wrong bool, key, text string) {
	if wrong {
		*l.problems = append(*l.problems, l.problem(key, errors.New(text)))
	}
}

// adopt notes the problems that another package joined in err.
func (l *loader) adopt(err error) { *l.problems = append(*l.problems, l.locate("", err)...) }

// adoptUnread is adopt, but for the problems of key, whose file was left unread.
func (l *loader) adoptUnread(key string, err error) {
	*l.problems = append(*l.problems, slices.DeleteFunc(l.locate("", err), func(p *Error) bool { return p.Key == key })...)
}

// problemsOf returns those of the keys that start with prefix, in the loader's scope.
func (l *loader) problemsOf(prefix string) problems {
	var found problems
	for _, p := range *l.problems {
		if p.Site == l.name && strings.HasPrefix(p.Key, prefix) {
			found = append(found, p)
		}
	}
	return found
}

// failed reports whether key has a problem already, which a second would only repeat.
func (l *loader) failed(key string) bool { return len(l.problemsOf(key)) > 0 }

// A layer is a kind of place. A later one overrides an earlier one.
type layer int

const (
	unset layer = iota
	fromFile
	fromVariable
	fromFlag
)

// A Place is where something was set: a file and its line, a variable or a flag.
type Place struct {
	Name string
	Line int // 0 unless it is a line of a file

	layer layer
}

func (p Place) onLine(line int) Place {
	if p.layer == fromFile {
		p.Line = line
	}
	return p
}

func (p Place) String() string {
	if p.Line > 0 {
		return fmt.Sprintf("%s:%d", p.Name, p.Line)
	}
	return p.Name
}

// places holds the place of each key and list item that was set. The empty key
// has the file's, or the site's.
type places map[string]Place

func (ps places) has(key string) bool { return ps[key].layer != unset }

// find returns the place of key, or else of the item or key that holds it, as
// login.routes[2] holds login.routes[2].params.
func (ps places) find(key string) Place {
	for key != "" && !ps.has(key) {
		key = key[:max(strings.LastIndexAny(key, ".["), 0)]
	}
	if key == "" {
		return Place{}
	}
	return ps[key]
}

// A scope is where keys are set: the top of the config, or one site within it.
type scope struct {
	name   string // of the site; empty at the top
	places places
	top    places // nil at the top
}

// problem blames the top of the config for a key that the site takes from there.
func (s *scope) problem(key string, err error) *Error {
	if at := s.top.find(key); at.layer != unset && s.places.find(key).layer == unset {
		return &Error{Place: at, Key: key, Err: err}
	}
	return &Error{Place: cmp.Or(s.places.find(key), s.places[""]), Site: s.name, Key: key, Err: err}
}

// At returns err as an [*Error] of key, with the place where key was set.
// It returns nil if err is nil.
func (s *scope) At(key string, err error) error {
	if err == nil {
		return nil
	}
	return s.problem(key, err)
}

// Locate gives their places to the errors that another package joined in err.
// Each [setting.Error] names its key, and any other becomes an error of key.
func (s *scope) Locate(key string, err error) error { return s.locate(key, err).err() }

func (s *scope) locate(key string, err error) (found problems) {
	switch err := err.(type) { //nolint:errorlint // each level of the tree is visited
	case nil:
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			found = append(found, s.locate(key, err)...)
		}
	case *setting.Error:
		found = problems{s.problem(err.Key, err.Err)}
	default:
		found = problems{s.problem(key, err)}
	}
	return found
}
