package listfile

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/matcher"
)

// disabledMark opens a line that holds a disabled block. To other programs
// that read such files, the line is a comment.
const disabledMark = "#disabled "

// anySeparator ends a cell where no header says which separator the file uses.
const anySeparator = ",;\t"

// lines reads a file that has no header: on each line entries, then perhaps
// their expiry, then perhaps a comment.
func (p *parser) lines(c cursor) {
	for c.rest != "" && !p.stopped {
		number, line := c.line, textfile.Trim(c.peekLine())
		if e, ok := loneBlock(line); ok && p.deniedAt == 0 {
			p.row = append(p.row, e)
			p.endRow(number, Entry{Enabled: true}, nil)
			c.nextLine()
			continue
		}
		if commentMark(line) != "" || strings.Trim(line, `,;" `+"\t") == "" {
			p.commentLine(line, number)
			c.nextLine()
			continue
		}
		var e Entry
		after, isDirective, err := p.directives(line, number)
		switch {
		case isDirective:
			if c.nextLine(); err == nil && len(p.row) > 0 {
				e, err = p.afterEntries(" " + strings.TrimPrefix(textfile.Trim(after), ";"))
			}
		case p.deniedAt > 0:
			c.nextLine()
			err = p.errAfterDenyAll()
		default:
			e, err = p.line(&c)
			if err != nil && p.count+len(p.problems) == 0 && strings.ContainsAny(line, anySeparator) && !opensWithAddress(strings.TrimLeft(line, `"`)) {
				err = fmt.Errorf("%w; if the file is a table, give it a header that names the column of blocks cidrBlock", err)
			}
		}
		e.Enabled = true
		p.endRow(number, e, err)
	}
}

// loneBlock is a short cut for the usual line of a long list.
func loneBlock(line string) (Entry, bool) {
	if line == "" {
		return Entry{}, false
	}
	for i := range len(line) {
		if c := line[i]; (c < '.' || c > ':') && (c < 'a' || c > 'f') {
			return Entry{}, false
		}
	}
	e, err := ParseEntry(line)
	return e, err == nil
}

// commentLine reads a whole-line comment, which may be a disabled entry, or the
// header without which the dates below it would be comments.
func (p *parser) commentLine(line string, number int) {
	if rest, ok := strings.CutPrefix(line, disabledMark); ok {
		if e, err := p.line(&cursor{rest: rest}); err == nil {
			p.endRow(number, e, nil)
		}
		p.row = p.row[:0] // or else it was a comment after all
	} else if p.count == 0 && number <= maxTitleRows && len(line) <= maxHeaderBytes {
		if h, ok := parseHeader(strings.TrimLeft(line, "#/; ")); ok && len(h.columns(expiresName)) > 0 {
			p.problem(number, errors.New("this header is a comment, so its column of expiry would not be read: remove the mark before it"))
		}
	}
}

// line reads one line's entries into the row, and returns their expiry and comment.
func (p *parser) line(c *cursor) (Entry, error) {
	line := strings.TrimLeftFunc(c.peekLine(), isGap)
	if strings.HasPrefix(line, `"`) {
		return p.quotedCells(c)
	}
	after, err := p.blocks(line)
	bare := strings.TrimLeftFunc(after, isGap)
	if err == nil && (strings.HasPrefix(bare, `"`) || strings.HasPrefix(bare, `;"`)) {
		c.rest = c.rest[len(c.peekLine())-len(bare):]
		return p.quotedCells(c)
	}
	if c.nextLine(); err != nil {
		return Entry{}, err
	}
	e, err := p.afterEntries(after)
	hasCell := e.Comment != nil && e.Expires.IsZero() && commentMark(bare) == "" && strings.ContainsAny(after[:len(after)-len(bare)], anySeparator)
	return e, cmp.Or(err, p.checkNotRange(hasCell))
}

// afterEntries reads the expiry and the comment that may follow a line's entries.
func (p *parser) afterEntries(after string) (e Entry, err error) {
	if e.Expires, after, err = cutExpiry(after); err == nil && textfile.Trim(after) != "" {
		e.Comment, err = p.trailingText(after)
	}
	return e, err
}

// quotedCells reads the rest of a line that has quotes, as a spreadsheet's row.
func (p *parser) quotedCells(c *cursor) (e Entry, err error) {
	cells, err := c.cells(nil, anySeparator)
	if err != nil {
		return e, err
	}
	cells = slices.DeleteFunc(cells, func(s string) bool { return s == "" })
	for len(cells) > 0 && (len(p.row) == 0 || isBlock(cells[0])) {
		if err := p.blockCell(cells[0]); err != nil {
			return e, err
		}
		cells = cells[1:]
	}
	if len(cells) > 0 {
		if e.Expires, cells[0], err = cutExpiry(cells[0]); cells[0] == "" {
			cells = cells[1:]
		}
	}
	for _, cell := range cells {
		err = cmp.Or(err, p.checkCell(cell, false), checkNoExpiry(cell, true))
	}
	e.Comment = readComment(unguardFormula(strings.Join(cells, ", ")))
	return e, cmp.Or(err, p.checkNotRange(len(cells) > 0))
}

// checkNotRange refuses two addresses that may be the ends of a range in two
// columns: a network's first and last, or two of one network before a further cell.
func (p *parser) checkNotRange(hasCell bool) error {
	if len(p.row) != 2 || p.row[0].IsName() || p.row[1].IsName() || strings.Contains(p.row[0].Text+p.row[1].Text, "/") {
		return nil
	}
	from, to := p.row[0].Prefix.Addr(), p.row[1].Prefix.Addr()
	if from.Is4() != to.Is4() || !from.Next().Less(to) {
		return nil
	}
	blocks, _ := appendRange(nil, from.String(), to.String())
	isNetwork := len(blocks) == 1 && blocks[0].Prefix.Bits() <= from.BitLen()-3 || from.As16()[15] <= 1 && to.As16()[15] >= 254
	if isNetwork || hasCell && netip.PrefixFrom(from, from.BitLen()/2).Contains(to) {
		return fmt.Errorf("this may be two addresses or a range: write %s-%s for the range, or give each address its own line", from, to)
	}
	return nil
}

// geofeed is what follows the block in a row of RFC 8805: country, region, city
// and postal code. With its commas, Norway's NO is no value of "enabled".
var geofeed = regexp.MustCompile(`^,(?:[A-Z]{2},(?:[A-Z]{2}-\w{1,3}|[A-Z]{2})?,(?:[^,"]*|"[^"]*"),[\w -]*|(?i: ?[a-z]{2}, ?[a-z]{2}-\w{1,3})(?:,[^,]*){0,2},?)$`)

// trailingText returns the comment in what follows a line's last block. Unless
// it is plainly marked as one, it must not look like data.
func (p *parser) trailingText(after string) (*string, error) {
	text := strings.TrimLeftFunc(after, isGap)
	gap, mark := after[:len(after)-len(text)], commentMark(text)
	separators, comment := anySeparator, strings.Trim(text, anySeparator)
	if mark == "#" || mark == "//" {
		// It may yet be a spreadsheet's cell, if a separator came before it.
		separators, comment = strings.ReplaceAll(gap, " ", ""), text[len(mark):]
	}
	// A semicolon with a space before it opens a comment. One without may just
	// as well be a spreadsheet's separator.
	marked := mark == ";" && gap != ""
	isGeofeed := strings.HasPrefix(after, ",") && geofeed.MatchString(textfile.Trim(after))
	for cell := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		cell = strings.Trim(textfile.Trim(cell), `"`)
		marked = marked || commentMark(cell) != ""
		if isGeofeed && (len(cell) == len("NO") || len(cell) > 1 && isNumber(cell)) {
			continue
		}
		if err := p.checkCell(cell, marked); err != nil {
			return nil, err
		}
	}
	if mark == "" && !strings.ContainsAny(gap, anySeparator) {
		unmarked, _, _ := strings.Cut(text, "#")
		for word := range strings.FieldsSeq(unmarked) {
			if gap == "" || looksLikeAddress(word) {
				return nil, errNotComment(word)
			}
		}
	}
	return readComment(comment), checkNoExpiry(textfile.Trim(comment), true)
}

// checkCell refuses a cell after a line's blocks that was probably not meant as
// a comment. marked says that a comment's mark came before it.
func (p *parser) checkCell(cell string, marked bool) error {
	if !marked {
		cell, _, _ = strings.Cut(cell, " #")
		cell, _, _ = strings.Cut(cell, " //")
		cell = textfile.Trim(cell)
	}
	if _, ok := parseEnabled(cell); ok {
		return fmt.Errorf(`%.64q looks like a value of "enabled": put a header such as cidrBlock,comments,enabled above the rows, or a # before a comment`, cell)
	}
	if isBarring(cell) || !marked && (mayBar(cell) || smtpRefusal.MatchString(cell)) {
		return errVerdict(cell)
	}
	if marked {
		return nil
	}
	mayBeLength := isNumber(cell) && len(cell) <= len("128") && !strings.Contains(p.row[len(p.row)-1].Text, "/")
	if mayBeLength || opensWithAddress(cell) || strings.HasPrefix(cell, "/ ") {
		return errNotComment(cell)
	}
	return checkNoExpiry(cell, false)
}

func errNotComment(text string) error {
	return fmt.Errorf("%.64q looks like an address or a part of one: give each block its own line, as in 198.51.100.0/24, and put a # before a comment", text)
}

// dashes are what stands between the ends of a range, once a word processor
// has been at it.
const dashes = "-–—‐‑−"

// blocks reads the blocks and ranges with which s opens into the row, and
// returns the text after the last. s must open with one.
func (p *parser) blocks(s string) (string, error) {
	for start := len(p.row); len(p.row) <= matcher.MaxBlocks; {
		word, after := cutWord(s)
		if word == "" {
			word = s
		}
		if len(p.row) > start && isMask(word) {
			return "", fmt.Errorf("%.64q looks like a mask, not a second address: write one block, as in 198.51.100.0/24", word)
		}
		var err error
		if to, afterRange, ok := cutRangeEnd(after); ok && looksLikeAddress(word) {
			p.row, err = appendRange(p.row, word, to)
			after = afterRange
		} else {
			err = p.entry(word)
		}
		if err != nil {
			return "", err
		}
		s = strings.TrimLeftFunc(after, isGap)
		if !opensWithAddress(s) {
			return after, nil
		}
	}
	return "", errTooMany
}

// isGap reports whether r may stand between two blocks.
func isGap(r rune) bool { return r == ',' || textfile.IsBlank(r) }

// cutWord splits s where an address at its start would end. A word that does
// not open like an address keeps its dashes, so that an error quotes it whole.
func cutWord(s string) (word, after string) {
	numeric, name := false, isName(s)
	for i, r := range s {
		switch {
		case '0' <= r && r <= '9':
			numeric = numeric || i == 0
		case r == ':':
			numeric = !name
		case r == '.':
		case r == '/':
			if strings.HasPrefix(s[i:], "//") {
				return s[:i], s[i:]
			}
		case r == ',', r == ';', r == '#', textfile.IsBlank(r), numeric && strings.ContainsRune(dashes, r):
			return s[:i], s[i:]
		}
	}
	return s, ""
}

// cutRangeEnd reads a dash and what was meant as a range's last address.
func cutRangeEnd(s string) (to, after string, ok bool) {
	s = strings.TrimLeftFunc(s, textfile.IsBlank)
	rest := strings.TrimLeft(s, dashes)
	if len(rest) == len(s) {
		return "", "", false
	}
	to, after = cutWord(strings.TrimLeftFunc(rest, textfile.IsBlank))
	return to, after, to == "" || isNumber(strings.ReplaceAll(to, ".", "")) || looksLikeAddress(to)
}

var (
	addressLike = regexp.MustCompile(strings.Join([]string{
		`\d\.\d+\.\d+\.\d`,                       // four numbers, whatever is around them
		`^[^v.]?\d[^.]{0,3}\.[^.]{0,6}\.[\d*xX]`, // three, unless they are a version
		`^\[?[[:xdigit:]]{0,5}:\w{0,5}:`,         // the start of IPv6
		`^(?:\d[\w.:]*[.:]\w+)?/\d+$`,            // a length, alone or after a stump
	}, "|"))
	dateOrTime = regexp.MustCompile(`^(?:\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d?\.\d\d?|\d\d?:\d\d:\d\d|(?:[[:xdigit:]]{2}:){5}[[:xdigit:]]{2})$`)
)

// looksLikeAddress reports whether word is an address or a block, or was
// probably meant as one.
func looksLikeAddress(word string) bool {
	const longest = 100
	return len(word) <= longest && strings.ContainsAny(word, ".:/") && addressLike.MatchString(word) && !dateOrTime.MatchString(word)
}

func opensWithAddress(s string) bool {
	word, _ := cutWord(s)
	return looksLikeAddress(word) || looksLikeName(word)
}

// looksLikeName reports whether word was probably meant as a dns: name.
// "DNS:primary" is a comment.
func looksLikeName(word string) bool {
	return isName(word) && len(word) > len(namePrefix) && (strings.HasPrefix(word, namePrefix) || strings.Contains(word, ".") && !looksLikeAddress(word))
}

// isMask reports whether word is a netmask or a wildcard mask. No visitor has
// such an address.
func isMask(word string) bool {
	return (strings.HasPrefix(word, "255.") || strings.HasPrefix(word, "0.")) && !strings.Contains(word, "/")
}

func isNumber(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

// isBlock reports whether cell holds blocks or names and nothing else.
func isBlock(cell string) bool {
	return !isMask(cell) && new(parser).blockCell(cell) == nil
}

// blockCell reads a cell that must hold blocks or names and nothing else into the row.
func (p *parser) blockCell(cell string) error {
	after, err := p.blocks(cell)
	if err == nil && strings.Trim(after, anySeparator+" ") != "" {
		return fmt.Errorf("%.64q holds more than blocks: put commas between blocks, and an expiry or a comment in a cell of its own", cell)
	}
	return err
}
