package listfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/textfile"
)

// table reads the rows below a header.
func (p *parser) table(h header, c cursor) {
	if len(h.names) == 1 {
		p.lines(c)
		return
	}
	var cells []string
	for c.rest != "" && !p.stopped {
		number := c.line
		if isComment, err := h.isComment(c.peekLine()); isComment {
			c.nextLine()
			p.endRow(number, Entry{}, err)
			continue
		}
		var e Entry
		var err error
		cells, err = c.cells(cells[:0], h.separator)
		if err == nil && !isEmpty(cells) && !slices.Equal(cells, h.names) {
			e, err = p.tableRow(&h, cells, number)
		}
		p.endRow(number, e, err)
	}
}

// isComment reports whether line is a comment between the rows. The error is
// for one that may just as well be a row whose first cell opens with a #.
func (h *header) isComment(line string) (bool, error) {
	mark := commentMark(textfile.Trim(line))
	if mark == "" || mark == h.separator && h.block > 0 {
		return false, nil
	}
	if cells, _ := (&cursor{rest: line}).cells(nil, h.separator); h.block > 0 && isBlock(cell(cells, h.block)) {
		return true, fmt.Errorf("this may be a row or a comment, since it opens with %s: put quotes around its first cell, or delete it", mark)
	}
	return true, nil
}

// tableRow reads a row's blocks into p.row, and returns its other fields.
func (p *parser) tableRow(h *header, cells []string, line int) (e Entry, err error) {
	e = Entry{HasCommentField: h.comment >= 0, Comment: readComment(unguardFormula(cell(cells, h.comment)))}
	if len(cells) > len(h.names) && !isEmpty(cells[len(h.names):]) {
		return e, fmt.Errorf("the row has more cells than the header: put quotes around a cell that holds %q", h.separator)
	}
	if len(cells) <= h.expires && (line == p.unendedLine || dateLike.MatchString(cells[len(cells)-1]) && len(cells)-1 != h.block) {
		return e, fmt.Errorf("the row ends before %.64q, as if it were cut or a cell were missing: give it a %q for each column", h.names[h.expires], h.separator)
	}
	if err := p.rowBlocks(h, cells); err != nil {
		return e, err
	}
	if e.Expires, err = parseExpiry(cell(cells, h.expires)); err != nil {
		return e, fmt.Errorf("under %.64q, %w", h.names[h.expires], err)
	}
	if err := h.checkUnread(cells, p.row); err != nil {
		return e, err
	}
	e.Enabled, err = h.isEnabled(cells)
	return e, err
}

// rowBlocks reads a row's blocks, with their mask or the end of their range.
func (p *parser) rowBlocks(h *header, cells []string) (err error) {
	block := cell(cells, h.block)
	if block == "" {
		return fmt.Errorf("the row has nothing under %.64q: write a block there, or delete the row", h.names[h.block])
	}
	if end := cell(cells, h.end); end != "" {
		p.row, err = appendRange(p.row, block, end)
		return err
	}
	if mask := cell(cells, h.mask); mask != "" && !strings.Contains(block, "/") && !isName(block) {
		block += "/" + strings.TrimPrefix(mask, "/")
	}
	return p.blockCell(block)
}

// checkUnread refuses a row whose other cells may change what it means.
func (h *header) checkUnread(cells []string, row []Entry) (err error) {
	isDisabled := false
	if enabled, ok := parseEnabled(cell(cells, h.enabled)); ok {
		isDisabled = !enabled
	}
	for i, column := range h.unread {
		value := cell(cells, i)
		_, isFlag := parseEnabled(value)
		switch {
		case column.mode && isFlag && h.enabled < 0: // isEnabled has better advice
		case i == h.block, i == h.end, i == h.expires, isDisabled && i != h.enabled && column.mayBar(value):
		case column.comment && h.enabled < 0 && isBarring(value), i == h.comment && !column.comment && mayBar(value):
			err = cmp.Or(err, column.errBars(value))
		case i == h.comment:
			err = cmp.Or(err, checkNoExpiry(unguardFormula(value), true))
		default:
			err = cmp.Or(err, column.check(value, row, h.expires >= 0))
		}
	}
	return err
}

// isEnabled reads a row's "enabled". A table without that column is all
// enabled, unless a column that logingate does not know seems to say otherwise.
func (h *header) isEnabled(cells []string) (bool, error) {
	if h.enabled >= 0 {
		value := cell(cells, h.enabled)
		if value == "" {
			return false, errors.New(`the row has nothing under "enabled": write true or false`)
		}
		enabled, ok := parseEnabled(value)
		if !ok {
			return false, fmt.Errorf(`%.64q is not a value of "enabled": write true or false, yes or no, 1 or 0`, value)
		}
		return enabled, nil
	}
	for i, value := range cells {
		// 1 opens a column of ids, and NO is Norway.
		if _, ok := parseEnabled(value); ok && value != "1" && i != h.comment && i != h.mask && (!h.unread[i].place || len(value) != len("NO")) {
			return false, fmt.Errorf(`%.64q under %.64q may say whether the block is enabled: name that column "enabled", or add one that is`, value, cell(h.names, i))
		}
	}
	return true, nil
}

// cell returns cells[i], or "" if there is none.
func cell(cells []string, i int) string {
	if i < 0 || i >= len(cells) {
		return ""
	}
	return cells[i]
}

func isEmpty(cells []string) bool {
	return !slices.ContainsFunc(cells, func(s string) bool { return s != "" })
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
