package listfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/textfile"
)

// The lines of nginx's and Apache's configs that say who may come in.
var (
	allowDirective = regexp.MustCompile(`^(?i:allow|require\s+ip)\s+`)
	requireIP      = regexp.MustCompile(`^(?i:require\s+ip)\s`)
	denyAll        = regexp.MustCompile(`^(?i:deny\s+all\s*;)`)
	// apacheNoOp changes nothing beside Require ip, of which any one suffices.
	apacheNoOp = regexp.MustCompile(`^(?i:</?RequireAny>|Require\s+all\s+denied)\s*(?:#|$)`)
	// otherDirective is the rest of their language, which a list cannot say.
	otherDirective = regexp.MustCompile(`^(?i:</?Require|(?:Require|Order|Satisfy)\s|allow\s+(?:all|from)\b)`)
	// partialAddress is Apache's 198.51.100 for 198.51.100.0/24.
	partialAddress = regexp.MustCompile(`^\d{1,3}(?:\.\d{1,3}){0,2}\.?$`)
)

// cutAllow returns line without the "allow" or "Require ip" that it may open with.
func cutAllow(line string) string { return line[len(allowDirective.FindString(line)):] }

// directives reads the directives with which line opens, and returns the text
// after the last. It reports false if line opens with none.
func (p *parser) directives(line string, number int) (after string, found bool, err error) {
	for after = line; ; found = true {
		switch text := strings.TrimLeftFunc(after, func(r rune) bool { return r == ';' || textfile.IsBlank(r) }); {
		case text == "" || '0' <= text[0] && text[0] <= '9':
			return after, found, nil
		case apacheNoOp.MatchString(text):
			return "", true, nil
		case denyAll.MatchString(text):
			p.deniedAt, after = number, textfile.Trim(text[len(denyAll.FindString(text)):])
			if after == "" || strings.HasPrefix(after, "#") {
				return "", true, nil
			}
			return "", true, p.errAfterDenyAll()
		case otherDirective.MatchString(text) && !requireIP.MatchString(text):
			return "", true, fmt.Errorf(`%.64q is not read: keep only "allow ADDRESS;" or "Require ip ADDRESS" lines, for the addresses that may log in`, text)
		case allowDirective.MatchString(text):
			if after, err = p.allowed(text, number); err != nil {
				return "", true, err
			}
		default:
			if word, _ := cutWord(text); isBarring(word) || strings.HasPrefix(word, "!") {
				return "", true, errVerdict(text)
			}
			return after, found, nil
		}
	}
}

// allowed reads the blocks of one "allow" or "Require ip" into the row.
func (p *parser) allowed(directive string, number int) (after string, err error) {
	if p.deniedAt > 0 {
		return "", p.errAfterDenyAll()
	}
	if after = cutAllow(directive); !requireIP.MatchString(directive) {
		return p.blocks(after)
	}
	for {
		word, rest := cutWord(strings.TrimLeftFunc(after, textfile.IsBlank))
		if word == "" {
			return after, nil
		}
		if after = rest; partialAddress.MatchString(word) {
			if number == p.unendedLine && rest == "" {
				return "", errors.New("the file ends in a part of an address, and may have been cut short: if it is whole, end it with a newline")
			}
			word = strings.TrimSuffix(word, ".")
			bytes := strings.Count(word, ".") + 1
			word = fmt.Sprintf("%s%s/%d", word, strings.Repeat(".0", 4-bytes), 8*bytes)
		}
		if err := p.entry(word); err != nil {
			return "", err
		}
	}
}

func (p *parser) errAfterDenyAll() error {
	return fmt.Errorf(`the "deny all" of line %d bars this address, and a list only admits: move that line to the end, or delete this one`, p.deniedAt)
}

// foreignForms are the lines of other programs' lists. They are not read, since
// each form also has a way to bar an address.
var foreignForms = []struct {
	line       *regexp.Regexp
	is, advice string
}{
	{regexp.MustCompile(`^(?:/ip(?:v6)?[ /]firewall\b|add\s.*\baddress=)`), "a MikroTik export", `keep only what follows "address=", without the disabled entries`},
	{regexp.MustCompile(`^(?:ipset\s+)?(?:create\s+\S+\s+(?:hash|bitmap):|add\s+\S+\s+[[:xdigit:]]*[.:])`), "an ipset", `keep only the address of each "add" line, without those marked nomatch`},
	{regexp.MustCompile(`^(?:geo\s+\$|[[:xdigit:].:/-]+\s+[01]\s*;)`), "nginx's geo map", "keep only the addresses that may log in, without the value after each"},
	{regexp.MustCompile(`^(?:---$|-\s+["']?[[:xdigit:]]*[.:]|-\s+\w+:\s)`), "YAML", "keep only the addresses, without dashes and keys, or put them under allowlist.include in the gate's config"},
	{regexp.MustCompile(`^<(?i:Location|Directory|Files|Proxy|Limit|VirtualHost|If)\w*\s`), "a section of Apache's config", `keep only its "Require ip" lines`},
}

// foreign returns one error in place of all problems, if the file is a list in
// another program's form, or else nil.
func (p *parser) foreign() error {
	var within error
	for i, line := range p.problemLines() {
		for _, form := range foreignForms {
			if form.line.MatchString(line) {
				return fmt.Errorf("%s:%d: this looks like %s, which is not read: %s", p.name, p.problemAt[i], form.is, form.advice)
			}
		}
		words := strings.FieldsFunc(line, func(r rune) bool { return textfile.IsBlank(r) || strings.ContainsRune(`=,;"'`, r) })
		if within == nil && len(words) > 1 && strings.Contains(line, " ") && !opensWithAddress(words[0]) && slices.ContainsFunc(words, isBlock) {
			within = fmt.Errorf("%s:%d: this looks like another program's rules, or a table with no header: keep only the addresses that may log in, one a line, or name their column cidrBlock",
				p.name, p.problemAt[i])
		}
	}
	if p.count > 0 || len(p.problems) < 3 { // which then say more than this could
		return nil
	}
	return within
}

// problemLines returns the start of each line that has a problem.
func (p *parser) problemLines() []string {
	const enough = 200
	lines, number, last := make([]string, len(p.problemAt)), 0, slices.Max(p.problemAt)
	for line := range strings.Lines(p.text) {
		if number++; number > last {
			break
		} else if i := slices.Index(p.problemAt, number); i >= 0 {
			lines[i] = textfile.Trim(line[:min(len(line), enough)])
		}
	}
	return lines
}
