// Package listfile reads and writes lists as files: plain text, a spreadsheet's
// CSV, or JSON. It tells the form from the content, not the name.
//
// Where a file can be read in two ways that admit different addresses, it is
// refused.
package listfile

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/matcher"
)

// MaxBytes is the size of the largest list file.
const MaxBytes = 512 << 20

// A Kind says where a list comes from, and so what it may hold.
type Kind int

const (
	// Source is the list's own file. It must hold an entry.
	Source Kind = iota
	// Included is a file that adds to a list. It may be empty.
	Included
	// Feed is what a URL gave. It must hold an entry, and no name.
	Feed
)

// An Entry is one block or name of a file.
type Entry struct {
	Prefix netip.Prefix // not valid for a name
	Name   Name         // zero for a block

	// Text is the entry in a spelling that the API takes: as typed, if it can be.
	Text string

	// Expires is the first instant at which the entry admits no one, which may
	// be past. Zero means never.
	Expires time.Time

	Line    int
	Enabled bool
	Comment *string

	// HasCommentField says that the file has a column or a member for the
	// comment, so that a nil Comment means "none" rather than "not said".
	HasCommentField bool
}

// IsName reports whether e is a dns: name, not a block.
func (e Entry) IsName() bool { return e.Name.Host != "" }

// Changes reports whether e changes by itself: it expires, or is a name.
func (e Entry) Changes() bool { return e.IsName() || !e.Expires.IsZero() }

// Scan reads text, as package textfile decodes it, and calls yield for each
// entry, disabled and expired ones too. An entry's strings may keep all of text
// in memory. If Scan returns an error, the caller must discard the entries. The
// error gives each problem as "name:line: cause and fix".
func Scan(kind Kind, name, text string, yield func(Entry)) error {
	p := &parser{kind: kind, name: name, yield: yield, text: text}
	if !strings.HasSuffix(text, "\n") {
		p.unendedLine = strings.Count(text, "\n") + 1
	}
	start := cursor{rest: text, line: 1}
	start.skipComments()
	if strings.HasPrefix(textfile.Trim(start.rest), "```") {
		p.problem(start.line, errors.New("this is a Markdown code fence: remove it, and the one at the end"))
	} else if isHTML(start.rest) {
		p.problem(start.line, errors.New("this is a web page (HTML or XML), not a list: use the link to the raw file, and see that it needs no sign-in"))
	} else if isJSON(start.rest) {
		p.json(start)
	} else if table, rows, ok := p.findHeader(start); ok {
		p.table(table, rows)
	} else {
		p.lines(cursor{rest: text, line: 1})
	}
	switch {
	case len(p.problems) > 0:
		return cmp.Or(p.foreign(), errors.Join(p.problems...))
	case p.count > 0 || kind == Included:
		return nil
	case kind == Feed:
		return fmt.Errorf("%s holds no block: check the URL, or take the feed out if it is meant to be empty", name)
	}
	return fmt.Errorf("%s holds no block: write one a line, or 0.0.0.0/0 and ::/0 to admit everyone", name)
}

func isHTML(text string) bool {
	text = textfile.Trim(text)
	return strings.HasPrefix(text, "<") && !otherDirective.MatchString(text)
}

// Contents are the enabled entries of a list. They keep none of its text.
type Contents struct {
	// Blocks are the blocks that never expire. It is not nil, even if empty.
	Blocks []matcher.Block

	// Changing are the names and the entries that expire or have expired.
	Changing []Entry
}

// Read returns the enabled entries of text, with the errors of [Scan].
func Read(kind Kind, name, text string) (Contents, error) {
	const shortestLine = len("1.1.1.1\n")
	room := min(strings.Count(text, "\n")+1, len(text)/shortestLine)
	if room > matcher.MaxBlocks {
		// It may be past the limit: count before taking memory for it.
		room = 0
		if err := Scan(kind, name, text, func(Entry) { room++ }); err != nil {
			return Contents{}, err
		}
	}
	c := Contents{Blocks: make([]matcher.Block, 0, room)}
	var comment string // a copy, shared by neighbours that have the same
	err := Scan(kind, name, text, func(e Entry) {
		if !e.Enabled {
			return
		}
		if e.Comment == nil {
			comment = ""
		} else if *e.Comment != comment {
			comment = strings.Clone(*e.Comment)
		}
		if !e.Changes() {
			c.Blocks = append(c.Blocks, matcher.Block{Prefix: e.Prefix, Comment: comment})
			return
		}
		e.Text, e.Name.Host = strings.Clone(e.Text), strings.Clone(e.Name.Host)
		if e.Comment != nil {
			e.Comment = new(comment)
		}
		c.Changing = append(c.Changing, e)
	})
	if err != nil {
		return Contents{}, err
	}
	return c, nil
}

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

// A cursor is a place in a file. A copy of it can look ahead.
//
// It splits cells itself because encoding/csv must either refuse a stray quote
// in a hand-typed comment, or let an unclosed one swallow the rows below it.
type cursor struct {
	rest string
	line int
}

// peekLine returns what is left of the current line.
func (c *cursor) peekLine() string {
	line, _, _ := strings.Cut(c.rest, "\n")
	return line
}

func (c *cursor) nextLine() {
	_, c.rest, _ = strings.Cut(c.rest, "\n")
	c.line++
}

// skipComments moves past blank lines and whole-line comments.
func (c *cursor) skipComments() {
	for c.rest != "" {
		if line := textfile.Trim(c.peekLine()); line != "" && commentMark(line) != "#" && commentMark(line) != "//" {
			return
		}
		c.nextLine()
	}
}

// maxCells is the number of columns that a spreadsheet can have.
const maxCells = 16_384

// cells appends the cells of one row to row, trimmed and unquoted, and moves
// to the next row. Any byte of separators ends a cell.
func (c *cursor) cells(row []string, separators string) ([]string, error) {
	ends := separators + "\n"
	isPadding := func(r rune) bool { return textfile.IsBlank(r) && !strings.ContainsRune(ends, r) }
	for len(row) < maxCells {
		c.rest = strings.TrimLeftFunc(c.rest, isPadding)
		quoted, isQuoted := "", strings.HasPrefix(c.rest, `"`)
		if isQuoted {
			inside, after, closed := cutQuoted(c.rest)
			after = strings.TrimLeftFunc(after, isPadding)
			if !closed || after != "" && !strings.Contains(ends, after[:1]) {
				c.nextLine()
				return nil, errors.New(`a quote is not closed where its cell ends: close it, and write a quote within it as ""`)
			}
			quoted, c.rest = inside, after
			c.line += strings.Count(inside, "\n")
		}
		end := strings.IndexAny(c.rest, ends)
		if end < 0 {
			end = len(c.rest)
		}
		row = append(row, textfile.Trim(quoted+c.rest[:end]))
		if end == len(c.rest) || c.rest[end] == '\n' {
			c.nextLine()
			return row, nil
		}
		c.rest = c.rest[end+1:]
	}
	c.nextLine()
	return nil, errors.New("the row has more cells than a spreadsheet can: write one block a line")
}

// cutQuoted splits s, which opens with a quote, at the quote that closes it.
func cutQuoted(s string) (inside, after string, closed bool) {
	for end := 1; ; end++ {
		i := strings.IndexByte(s[end:], '"')
		if i < 0 {
			return "", "", false
		}
		if end += i + 1; !strings.HasPrefix(s[end:], `"`) {
			return strings.ReplaceAll(s[1:end-1], `""`, `"`), s[end:], true
		}
	}
}

// commentMark returns the mark with which s opens a comment, or "".
func commentMark(s string) string {
	switch {
	case strings.HasPrefix(s, "#"), strings.HasPrefix(s, ";"):
		return s[:1]
	case strings.HasPrefix(s, "//"):
		return s[:2]
	}
	return ""
}
