package listfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/logingate/logingate/internal/base/textfile"
)

// A header stands within this many rows of the top, and no row up to the first
// block is longer than maxHeaderBytes.
const (
	maxTitleRows   = 50
	maxHeaderBytes = 1 << 20
)

// A header says how to read a table's rows. A column that is absent is -1.
type header struct {
	separator string
	names     []string
	unread    []unread // for each column, whether it is read or not

	block, end, mask, comment, enabled, expires int
}

// findHeader looks above the file's first block for the last row that names a
// column of blocks. Rows above that one are a title. It returns the header and
// where the rows begin.
func (p *parser) findHeader(c cursor) (h header, rows cursor, found bool) {
	var at int
	var above []cursor
	for range maxTitleRows {
		c.skipComments()
		line := c.peekLine()
		if c.rest == "" || len(line) > maxHeaderBytes {
			break
		}
		cells, _ := (&cursor{rest: c.rest}).cells(nil, anySeparator)
		if word, _ := cutWord(cutAllow(strings.TrimSpace(line))); isBlock(word) || slices.ContainsFunc(cells, isBlock) {
			break
		}
		row := cursor{rest: line, line: c.line}
		above = append(above, row)
		c.nextLine()
		if len(cells) > 0 && opensWithAddress(cells[0]) {
			continue
		}
		if next, ok := parseHeader(line); ok && (!found || len(next.names) > 1 || len(h.names) == 1) {
			h, rows, at, found = next, c, row.line, true
		}
	}
	if !found {
		return h, rows, false
	}
	for _, row := range above {
		if row.line < at {
			p.title(row)
		}
	}
	if err := h.findColumns(c); err != nil {
		p.problem(at, err)
		p.stopped = true
	}
	return h, rows, true
}

// title checks a row above the header. It may be a mistyped block, or say that
// the table is one of barred addresses.
func (p *parser) title(row cursor) {
	text := strings.Trim(textfile.Trim(row.rest), anySeparator+`"`)
	if opensWithAddress(text) {
		p.lines(row)
	} else if mayBar(text) || headsBarred(text) {
		p.problem(row.line, errVerdict(text))
	}
}

// parseHeader splits line at the separator that gives the most columns, one of
// which must name blocks.
func parseHeader(line string) (h header, ok bool) {
	for separator := range strings.SplitSeq(anySeparator, "") {
		names, _ := (&cursor{rest: line}).cells(nil, separator)
		next := header{separator: separator, names: names}
		if len(names) > len(h.names) && (len(next.columns(blockName)) > 0 || len(next.columns(startName)) > 0 && len(next.columns(endName)) > 0) {
			h, ok = next, true
		}
	}
	isHostName := len(h.names) == 1 && strings.Contains(line, ".") // such as office.net
	return h, ok && !isHostName
}

// findColumns gives each column its meaning.
func (h *header) findColumns(firstRow cursor) error {
	firstRow.skipComments()
	cells, _ := firstRow.cells(nil, h.separator)
	if err := h.findBlocks(cells); err != nil {
		return err
	}
	if name := letters(h.names[h.block]); name == "blockip" || name == "blockips" {
		return fmt.Errorf("%.64q may head addresses to bar, and a list only admits: if they may log in, name the column cidrBlock", h.names[h.block])
	}
	others := func(name *regexp.Regexp) []int {
		return slices.DeleteFunc(h.columns(name), func(i int) bool { return i == h.block || i == h.end })
	}
	enabled, expires := others(enabledName), others(expiresName)
	if len(enabled) > 1 {
		return fmt.Errorf("both %.64q and %.64q say whether a block is enabled: remove one", h.names[enabled[0]], h.names[enabled[1]])
	}
	if len(expires) > 1 {
		return fmt.Errorf("both %.64q and %.64q say when a block expires: join them in one column, or rename one", h.names[expires[0]], h.names[expires[1]])
	}
	if negated := others(negatedName); len(negated) > 0 && len(enabled) == 0 {
		return fmt.Errorf(`the column %.64q is not read: say which blocks are in force in a column named "enabled"`, h.names[negated[0]])
	}
	h.enabled, h.expires, h.mask = first(enabled), first(expires), first(others(maskName))
	h.comment = first(append(others(commentName), others(labelName)...))
	for _, name := range h.names {
		h.unread = append(h.unread, newUnread(name))
	}
	return nil
}

// findBlocks finds the column of blocks, or the two columns of a range. Where
// several names could mean blocks, as in "Network,CIDR", the first row decides.
func (h *header) findBlocks(firstRow []string) error {
	holdsOtherText := func(i int) bool { return cell(firstRow, i) != "" && !isBlock(cell(firstRow, i)) }
	blocks, starts := h.columns(blockName), h.columns(startName)
	ends := slices.DeleteFunc(h.columns(endName), func(i int) bool { return holdsOtherText(i) && !isMask(cell(firstRow, i)) })
	if len(blocks) > 1 || len(starts) > 0 && len(ends) > 0 {
		blocks = slices.DeleteFunc(blocks, holdsOtherText)
	}
	switch {
	case len(blocks) == 0 && len(starts) == 1 && len(ends) == 1:
		h.block, h.end = starts[0], ends[0]
	case len(blocks) == 1:
		// Beside "IP", "End IP" ends a range. "End" may be a date, and "Last IP"
		// the address that was last seen.
		h.block, h.end = blocks[0], first(slices.DeleteFunc(ends, func(i int) bool {
			name := letters(h.names[i])
			return len(starts) > 0 || name == "end" || !strings.Contains(name, "end")
		}))
	default:
		return errors.New(`cannot tell which one column holds the blocks: name it cidrBlock and rename the others, or name a range's columns "Start IP" and "End IP"`)
	}
	return nil
}

// columns returns the columns whose names match.
func (h *header) columns(name *regexp.Regexp) (columns []int) {
	for i, text := range h.names {
		if name.MatchString(letters(text)) {
			columns = append(columns, i)
		}
	}
	return columns
}

func first(columns []int) int {
	if len(columns) == 0 {
		return -1
	}
	return columns[0]
}

const (
	addressWords = `(?:(?:ipv?|addr|add?ress?e?|range|host)(?:e?s)?)`
	timeWords    = `(?:at|on|date|time|datum|timestamp)*(?:utc|gmt|yyyymmdd|optional)*`
)

// The names of columns, as letters gives them.
var (
	blockName   = regexp.MustCompile(`^(?:allowed|client|public|source|egress|office)?(?:(?:ipv?|cidr|block|addr|add?ress?e?|net|netz|netzwerk|network|subnet|prefix|range|or)(?:e?s)?)+$`)
	startName   = regexp.MustCompile(`^(?:` + addressWords + `*(?:start|starting|first|begin)` + addressWords + `*|from` + addressWords + `+|` + addressWords + `+from)$`)
	endName     = regexp.MustCompile(`^` + addressWords + `*(?:end|ending|last|to)` + addressWords + `*$`)
	maskName    = regexp.MustCompile(`^(?:(?:sub)?(?:net)?mask|(?:prefix)?length|prefix|bits|cidr)$`)
	commentName = regexp.MustCompile(`^(?:(?:comment|description|desc|note|remark)s?|kommentar|beschreibung|commentaire)$`)
	labelName   = regexp.MustCompile(`^(?:name|label|location|site|owner)$`)
	enabledName = regexp.MustCompile(`^(?:is)?(?:enabled?|active|aktiv)$`)
	expiresName = regexp.MustCompile(`^(?:access|dateof)?(?:exp|expir(?:es?|y|ation)|ends?|(?:valid|good|allowed|active)?(?:until|till|through|thru)|validto|notafter|ablauf|gültigbis)` + timeWords + `$`)

	// These are not read, but may change what a row means.
	negatedName  = regexp.MustCompile(`^(?:is)?(?:disabled?|inactive|blocked|revoked|deleted|expired|deny|denied|ban|banned|reject|drop|excluded?|negated?|inverted|bl[ao]cklist(?:ed)?)$`)
	exceptName   = regexp.MustCompile(`^(?:exceptions?|exclusions?|not|without)` + addressWords + `*$`)
	allowedName  = regexp.MustCompile(`^(?:is)?(?:allow(?:ed)?|permit(?:ted)?|trusted|(?:allow|white)list(?:ed)?)$`)
	verdictName  = regexp.MustCompile(`^(?:rule)?(?:action|aktion|verdict|decision|effect|disposition|allow(?:or)?(?:block|drop))$`)
	modeName     = regexp.MustCompile(`^(?:mode|policy|rule|access|permission|type|list|target|status|state|approv(?:ed|al)|authori[sz]ed)$`)
	lifetimeName = regexp.MustCompile(`expir|until|^(?:ttl|lifetime|duration|valid(?:ity|for|days|to)|deadline|end(?:date|time)|(?:remove|delete|revoke)(?:on|at|after|by|date))`)
	endDateName  = regexp.MustCompile(`^(?:to|valid|due|bis|lastday|removal)` + timeWords + `$`)
	fromDateName = regexp.MustCompile(`^(?:(?:valid|active|allowed|effective)?from|starts?|begins?|notbefore)` + timeWords + `$`)
	placeName    = regexp.MustCompile(`^(?:country|region|province|alpha)(?:iso)?(?:code)?$`)
)

// letters returns a column's name in lower case, with only its letters.
func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
}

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
