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
