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
	key := e.Key
	if e.Site != "" {
		key = strings.TrimSuffix(keySites+"."+e.Site+"."+key, ".")
	}
	var parts []string
	for _, part := range []string{e.Place.String(), key} {
		if part != "" {
			parts = append(parts, words.Printable(part))
		}
	}
	return strings.Join(append(parts, e.Err.Error()), ": ")
}

func (e *Error) Unwrap() error { return e.Err }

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

// refuse notes a problem of key, if there is one.
func (l *loader) refuse(wrong bool, key, text string) {
	if wrong {
		*l.problems = append(*l.problems, l.problem(key, errors.New(text)))
	}
}

// adopt gives places to the problems that another package joined in err.
func (l *loader) adopt(err error) { l.adoptAs("", err) }

// adoptAs is adopt, with a key for the problems that name none.
func (l *loader) adoptAs(key string, err error) {
	switch err := err.(type) { //nolint:errorlint // each level of the tree is visited
	case nil:
	case interface{ Unwrap() []error }:
		for _, err := range err.Unwrap() {
			l.adoptAs(key, err)
		}
	case *setting.Error:
		*l.problems = append(*l.problems, l.problem(err.Key, err.Err))
	default:
		*l.problems = append(*l.problems, l.problem(key, err))
	}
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

// refuseToServe notes a problem of key that stops only a gate from starting.
func (l *loader) refuseToServe(in Input, key, text string) {
	l.refuse(in.Serving, key, text)
	l.config.Unservable = append(l.config.Unservable, "serve would not start: "+l.problem(key, errors.New(text)).Error())
}
