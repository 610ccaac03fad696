package listfile

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/logingate/logingate/matcher"
)

// maxProblems bounds the error of a file that is not a list at all.
const maxProblems = 50

var (
	errTooMany      = fmt.Errorf("the list passes the limit of %d blocks: merge neighbouring blocks", matcher.MaxBlocks)
	errTooManyNames = fmt.Errorf("the list passes the limit of %d dns: names: write addresses in place of some", MaxNames)
)

// A parser holds what the readers of the three forms share.
type parser struct {
	kind      Kind
	name      string
	yield     func(Entry)
	row       []Entry // the blocks and names of the line or row being read
	count     int
	hosts     map[string]bool // of the enabled names so far
	problems  []error
	problemAt []int // their lines
	stopped   bool

	deniedAt    int    // the line of nginx's "deny all;", if there was one
	unendedLine int    // the last line, if no newline ends it
	text        string // the whole file
}

func (p *parser) problem(line int, err error) {
	if len(p.problems) == maxProblems {
		err, p.stopped = errors.New("more problems follow: fix those above first"), true
	}
	p.problemAt = append(p.problemAt, line)
	p.problems = append(p.problems, fmt.Errorf("%s:%d: %w", p.name, line, err))
}

// entry reads one block or name into the row.
func (p *parser) entry(word string) error {
	parse := ParseBlockOrName
	switch {
	case hasPrefixFold(word, "file:"), hasPrefixFold(word, "http:"), hasPrefixFold(word, "https:"):
		// The word is not quoted, since a URL may hold a secret.
		return errors.New("a list cannot name a file or a URL: put that under allowlist.include in the gate's config")
	case p.kind == Feed && isName(word):
		return fmt.Errorf("%.64q is a name, which a feed may not hold: write the address, or put the name under allowlist.include", word)
	case p.kind == Feed:
		parse = ParseEntry
	}
	e, err := parse(word)
	p.row = append(p.row, e)
	return err
}

// endRow yields the row's entries with the other fields of like, or reports err.
func (p *parser) endRow(line int, like Entry, err error) {
	row := p.row
	p.row = p.row[:0]
	if p.count+len(row) > matcher.MaxBlocks {
		err, p.stopped = errTooMany, true
	}
	if err == nil && line == p.unendedLine && len(row) > 0 {
		err = p.checkNotCut(row[len(row)-1].Prefix)
	}
	if err == nil && like.Enabled && p.countNames(row) > MaxNames {
		err, p.stopped = errTooManyNames, true
	}
	if err != nil {
		p.problem(line, err)
		return
	}
	p.count += len(row)
	like.Line = line
	for _, e := range row {
		like.Prefix, like.Name, like.Text = e.Prefix, e.Name, e.Text
		p.yield(like)
	}
}

// checkNotCut refuses a file's last block if its length is what a cut would
// leave of an ordinary one, as 192.0.0.0/2 is of 192.0.0.0/24.
func (p *parser) checkNotCut(last netip.Prefix) error {
	longestStump := 32 / 10
	if addr := last.Addr(); addr.Is6() && addr.IsGlobalUnicast() && !addr.IsPrivate() {
		longestStump = 128 / 10
	}
	if bits := last.Bits(); bits < 1 || bits > longestStump || !strings.HasSuffix(p.text, strconv.Itoa(bits)) {
		return nil
	}
	return fmt.Errorf("the file ends in the very wide %s with no newline, and may have been cut short: fix the length, or end the file with a newline if all of that is meant", last)
}

// countNames notes the names of row, and returns how many the list has.
func (p *parser) countNames(row []Entry) int {
	for i := range row {
		if host := row[i].Name.Host; host != "" {
			if p.hosts == nil {
				p.hosts = map[string]bool{}
			}
			p.hosts[host] = true
		}
	}
	return len(p.hosts)
}
