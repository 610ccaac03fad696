package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/logingate/logingate/internal/base/words"
)

const (
	variablePrefix = "LOGINGATE_"
	fileVariable   = variablePrefix + "CONFIG"
)

// serviceVariable matches the names that Kubernetes gives every container for
// a Service called logingate or logingate-something.
var serviceVariable = regexp.MustCompile(`_SERVICE_(HOST|PORT(_.+)?)$|_PORT(_\d+_(TCP|UDP|SCTP)(_.+)?)?$`)

// variableOf returns the name of the environment variable that sets key.
func variableOf(key string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

func lookup(environ []string, name string) string {
	for _, entry := range slices.Backward(environ) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

// environment reads the variables. An empty one counts as unset, since that is
// what Compose makes of one that its own environment lacks.
func (l *loader) environment(environ []string) {
	known := []string{fileVariable}
	for _, k := range l.table {
		name := variableOf(k.name)
		known = append(known, name)
		if value := strings.TrimSpace(lookup(environ, name)); value != "" {
			l.variable(k, value, Place{layer: fromVariable, Name: name})
		}
	}
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(name, variablePrefix) && value != "" && !slices.Contains(known, name) {
			l.strayVariable(name, value, known)
		}
	}
}

func (l *loader) variable(k key, value string, at Place) {
	switch {
	case k.shape == single, k.shape == fileList && exists(value):
		l.set(k, textAt(at, value))
	case k.shape == document, strings.ContainsAny(value[:1], "[{-"):
		n, err := parseYAML(value, at)
		if placed, ok := errors.AsType[*Error](err); ok {
			l.fail(at, k.name, placed.Err)
			return
		}
		l.set(k, n)
	case k.shape == fileList:
		paths := &node{Place: at, kind: listNode}
		for path := range strings.SplitSeq(value, ",") {
			paths.items = append(paths.items, textAt(at, strings.TrimSpace(path)))
		}
		l.set(k, paths)
	default:
		l.set(k, commaList(value, at))
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// commaList splits at spaces too, or "/a /b" would be one route that guards neither.
func commaList(text string, at Place) *node {
	list := &node{Place: at, kind: listNode}
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		list.items = append(list.items, textAt(at, item))
	}
	return list
}

// strayVariable stops the start for a slip of the pen, since a setting would be
// missing. Any other name may belong to another program, and earns a warning.
func (l *loader) strayVariable(name, value string, known []string) {
	if userPort := name == variablePrefix+"PORT" && !strings.Contains(value, "://"); serviceVariable.MatchString(name) && !userPort {
		return
	}
	short := make([]string, len(known))
	for i, name := range known {
		short[i] = strings.TrimPrefix(name, variablePrefix)
	}
	if guess, near := nearest(strings.TrimPrefix(name, variablePrefix), short); near {
		l.fail(Place{layer: fromVariable, Name: name}, "", fmt.Errorf("unknown variable: did you mean %s?", variablePrefix+guess))
		return
	}
	l.config.Warnings = append(l.config.Warnings, words.Printable(name)+" is no setting of the gate, and is ignored")
}

func (l *loader) flag(flag Flag) {
	at := Place{layer: fromFlag, Name: flag.Name}
	switch k, ok := find(l.table, flag.Key); {
	case !ok:
		l.fail(at, flag.Key, errors.New("there is no such key"))
	case k.shape == list:
		l.set(k, commaList(strings.Join(flag.Values, ","), at))
	case slices.ContainsFunc(flag.Values, func(v string) bool { return v != flag.Values[0] }):
		l.failf(at, flag.Key, "it is given %d times, and takes one value: remove the others%s", len(flag.Values), k.hintForSeveral())
	default:
		l.set(k, textAt(at, cmp.Or(flag.Values...)))
	}
}

func (k key) hintForSeveral() string {
	if k.name == "upstream" {
		return ", or give each app a site, as docs/sites.md shows"
	}
	return ""
}
