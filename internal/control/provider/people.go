package provider

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// People are the groups and the verified addresses that one key names. The
// zero value includes no one.
type People struct{ groups, addresses []string }

// Include reports whether who is one of the people. An address never matches a
// group, whose name its members may be free to choose.
func (p People) Include(who Identity) bool {
	return slices.Contains(p.addresses, who.Address) ||
		slices.ContainsFunc(p.groups, func(group string) bool { return slices.Contains(who.Groups, group) })
}

// CannotTell reports whether who may be one of the people by a claim that the
// provider failed to send. That matters where being one of them restricts her.
func (p People) CannotTell(who Identity) bool {
	return who.isPartial && !p.Include(who) && (len(p.addresses) > 0 && who.Address == "" || len(p.groups) > 0 && who.Groups == nil)
}

// IsEmpty reports whether no one is named.
func (p People) IsEmpty() bool { return len(p.groups)+len(p.addresses) == 0 }

const (
	groupPrefix = "group:"

	// ldapPiece is name=value, where a backslash escapes a comma.
	ldapPiece = ` *[A-Za-z0-9][A-Za-z0-9.-]* *=(?:[^,\\]|\\.)+`
)

var (
	ldapName = regexp.MustCompile(`^` + ldapPiece + `(?:,` + ldapPiece + `)*$`)
	ldapTail = regexp.MustCompile(`^(?i:ou|dc|o)=[^,]+$`)
)

// ParsePeople reads a list in the config. An entry is a group, or with "@" an
// address; after "group:" it is always a group. A value is one LDAP group if
// each piece between its commas is name=value, and any other splits at commas.
func ParsePeople(values []string) (People, error) {
	for i := 1; i < len(values); i++ {
		if before := values[i-1]; strings.Contains(before, "=") && !strings.Contains(before, ",") && ldapTail.MatchString(values[i]) {
			return People{}, fmt.Errorf("%.80q and %.80q look like one LDAP name that YAML split at its commas: put the whole name in quotes", before, values[i])
		}
	}
	return parseValues(values)
}

func parseValues(values []string) (p People, err error) {
	for _, value := range values {
		entries := []string{value}
		if !ldapName.MatchString(strings.TrimPrefix(strings.TrimSpace(value), groupPrefix)) {
			// As in any flag that takes a list, double quotes keep an entry whole.
			if entries, err = csv.NewReader(strings.NewReader(value)).Read(); err != nil && !errors.Is(err, io.EOF) {
				return People{}, fmt.Errorf("%.80q has a stray quote: put double quotes only around a whole entry", value)
			}
		}
		for _, entry := range entries {
			if err := p.add(strings.TrimSpace(entry)); err != nil {
				return People{}, err
			}
		}
	}
	return p, nil
}

func (p *People) add(entry string) error {
	name, isGroup := strings.CutPrefix(entry, groupPrefix)
	switch name = strings.TrimSpace(name); {
	case name == "" || name[0] == '*' || (name[0] == '@' && !isGroup):
		return fmt.Errorf("%.80q names no one, and there are no wildcards: write a group, or a whole address such as ann@example.com", entry)
	case isGroup || ldapName.MatchString(name) || !strings.Contains(name, "@"):
		p.groups = append(p.groups, name)
	default:
		p.addresses = append(p.addresses, lowerASCII(name))
	}
	return nil
}

// lowerASCII leaves other letters alone: in lower case, the kelvin sign is "k".
func lowerASCII(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, s)
}
