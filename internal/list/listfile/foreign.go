package listfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/textfile"
)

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
