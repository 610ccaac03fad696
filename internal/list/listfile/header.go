package listfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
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

// An unread is a table's column, or a JSON member, that gives nothing to an
// entry. Its values are checked, since to skip one could admit the wrong address.
type unread struct {
	name string

	comment bool // holds free text
	person  bool // as "createdBy" does
	place   bool // holds codes such as NO, for Norway

	negated     bool // any value but "no" bars the row
	allowed     bool // any value but "yes" bars the row
	namesBlocks bool // is called "block", which a flag under it makes a verb
	verdict     bool // holds a firewall's verdicts
	mode        bool // may hold them

	expires  bool // is a name of the expiry that is read
	lifetime bool // says when the row ends
	endDate  bool // says so if it holds a date
	fromDate bool // says when the row starts
}

func newUnread(name string) unread {
	l, words := letters(name), splitWords(name)
	return unread{
		name:        name,
		comment:     commentName.MatchString(l),
		person:      cell(words, len(words)-1) == "by",
		place:       placeName.MatchString(l),
		negated:     negatedName.MatchString(l) || exceptName.MatchString(l) || headsBarred(name),
		allowed:     allowedName.MatchString(l),
		namesBlocks: l == "block",
		verdict:     verdictName.MatchString(l),
		mode:        modeName.MatchString(l),
		expires:     expiresName.MatchString(l),
		lifetime:    lifetimeName.MatchString(l),
		endDate:     endDateName.MatchString(l) || resemblesExpires(l) || slices.ContainsFunc(words, resemblesExpires) || slices.Contains(words, "end"),
		fromDate:    fromDateName.MatchString(l),
	}
}

// check refuses a value that may bar the row, end it, or add to its blocks.
// hasExpiry says that the row's expiry has a column of its own.
func (u unread) check(value string, row []Entry, hasExpiry bool) error {
	if value == "" && !u.allowed {
		return nil
	}
	if u.comment {
		return checkNoExpiry(value, true)
	}
	_, isFlag := parseEnabled(value)
	switch {
	case u.mayBar(value):
		return u.errBars(value)
	case u.verdict, u.mode && admits(value):
		return fmt.Errorf("%.64q under %.64q is a verdict, and a list only admits: keep only the rows that may log in, and remove that column", value, u.name)
	case !hasExpiry && (u.lifetime && !isFlag || u.endDate && dateLike.MatchString(value) && !looksLikeAddress(value)):
		return fmt.Errorf(`%.64q under %.64q may say when the entry ends: name that column "expires" and write dates in it, or give it another name`, value, u.name)
	case u.fromDate && isAfterToday(value):
		return fmt.Errorf("%.64q under %.64q is still to come, but an entry holds at once: add the row on that day, or empty the cell", value, u.name)
	case strings.HasPrefix(value, "/") && isNumber(value[1:]) && row[0].Prefix.IsSingleIP() && value != "/"+strconv.Itoa(row[0].Prefix.Bits()):
		return fmt.Errorf(`%.64q under %.64q looks like the block's length: name that column "Prefix length"`, value, u.name)
	}
	if word := strayAddress(value, row); word != "" {
		return fmt.Errorf(`%.64q under %.64q would not be admitted: give it a row of its own, name a range's columns "Start IP" and "End IP", or remove the column`, word, u.name)
	}
	return checkNoExpiry(value, false)
}

// mayBar reports whether value, under this name, may keep its row's address out.
func (u unread) mayBar(value string) bool {
	yes, isFlag := parseEnabled(value)
	no, ticked := isFlag && !yes, yes || slices.Contains([]string{"x", "X", "✓", "✔"}, value)
	switch {
	case u.negated && !no && value != "-", u.allowed && !ticked, u.namesBlocks && ticked:
		return true
	case u.mode:
		first := cell(splitWords(value), 0)
		return no || isBarring(first) || slices.Contains(barringStates, first) || strings.ContainsAny(value, crosses) || mayBar(value)
	}
	return !u.person && mayBar(value)
}

func (u unread) errBars(value string) error {
	return fmt.Errorf("%.64q under %.64q may bar the address, and a list only admits: keep only the rows that may log in, and remove that column", value, u.name)
}

// strayAddress returns an address or a dns: name in text that the blocks of row do not hold.
func strayAddress(text string, row []Entry) string {
	if !strings.ContainsAny(text, ".:") {
		return ""
	}
	const mostBlocks = 256 // more than any range has; it bounds the work
	row = row[:min(len(row), mostBlocks)]
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return isGap(r) || strings.ContainsRune(`;|()[]"`+dashes, r) }) {
		if looksLikeName(word) {
			return word
		}
		if !looksLikeAddress(word) || isMask(word) && !row[0].Prefix.IsSingleIP() {
			continue
		}
		e, err := ParseEntry(word)
		holds := func(r Entry) bool { return r.Prefix.Bits() <= e.Prefix.Bits() && r.Prefix.Contains(e.Prefix.Addr()) }
		if err == nil && !slices.ContainsFunc(row, holds) && word != "255.255.255.255" {
			return word
		}
	}
	return ""
}
