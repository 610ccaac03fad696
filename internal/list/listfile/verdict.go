package listfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A list only admits. A file that may also bar addresses, as a firewall's rules
// do, is refused: to skip the barred row would not do, since a wider block may
// hold its address.

func errVerdict(text string) error {
	return fmt.Errorf("%.64q may bar an address, and a list only admits: keep only the addresses that may log in, and put a # before a comment", text)
}

// These are lists of words in lower case.
var (
	barringWords = strings.Fields(`deny denied denylist denylisted reject rejected blocked blocklist blocklisted blacklist
		blacklisted banned barred disallow disallowed forbid forbidden prohibit prohibited refused exclude excluded
		excluding except nomatch untrusted gesperrt sperren blockieren verweigern`)

	// everydayWords can bar an address, but also stand in comments such as "Block B".
	everydayWords = strings.Fields(`block blocking drop dropped discard ban refuse blackhole tarpit quarantine challenge captcha
		defer dunno disable negate negated invert inverted noaccess unauthorized unauthorised
		exception exceptions exclusion ignore ignored skip omit`)

	// barredThings make a verdict of an everyday word before them.
	barredThings = strings.Fields(`all any this it them ip ips host address access login logins request requests
		guest guests scanner scanners bot bots spam spammer attacker abuse`)

	// ruleWords are the rest of what a firewall's verdict is made of.
	ruleWords = strings.Fields(`traffic inbound tcp udp log and js managed`)

	// barringStates bar a row only under a name such as "Status".
	barringStates = strings.Fields(`black none not restrict pending requested declined canceled cancelled withdrawn
		deactivated terminated decommissioned obsolete unapproved unauthorized unauthorised`)

	admittingWords = strings.Fields(`allow allowed accept permit permitted pass whitelist allowlist`)
)

// crosses are the opposite of a tick.
const crosses = "✗✘❌⛔🚫"

// exception is a word that takes the address after it out of a block.
var exception = regexp.MustCompile(`(?i)\b(?:not|without|minus|except|excl\w*)\W+(?:for\W+)?(?:\d+\.\d+\.\d+\.|[[:xdigit:]]{4}:)\w`)

// smtpRefusal is how a mail server's access table bars an address: "550 go away".
var smtpRefusal = regexp.MustCompile(`^([45](21|5[0-7])|[45]\d\d[ -][45]\.\d+\.\d+)(\s|$)`)

// isBarring reports whether text is a word that can bar, and nothing else.
func isBarring(text string) bool {
	word := strings.ToLower(text)
	return slices.Contains(barringWords, word) || slices.Contains(everydayWords, word)
}

// mayBar reports whether text, which is not marked as a comment, may be a
// verdict against its row: "deny guests" and "action=drop", but not "Block B".
func mayBar(text string) bool {
	words := splitWords(text)
	for i, word := range words {
		next := cell(words, i+1)
		switch word {
		case "no", "not", "never", "don't", "longer":
			if admits(next) || next == "trusted" || next == "access" {
				return true
			}
		case "disabled", "revoked", "removed", "suspended":
			if i == 0 && (next == "by" || next == "on" || next == "since" || isNumber(next)) {
				return true
			}
		}
		switch {
		case next == "list" && isBarring(word+next), word == "nomatch": // ipset puts that among other options
			return true
		case word == "no" && next == "match", strings.Contains(text, "=") && turnsOff(word, next):
			return true
		case !isBarring(word):
		case slices.Contains(barringWords, word) && (i == 0 || next == ""), i == 0 && slices.Contains(barredThings, next):
			return true
		case !slices.ContainsFunc(words, func(w string) bool { return !isRuleWord(w) }), strings.HasPrefix(text, "-j "):
			return true
		}
	}
	return strings.ContainsAny(text, ".:") && exception.MatchString(text)
}

// headsBarred reports whether a title, or a column's name, may say that what
// stands below it is barred: "List of banned addresses", but not "Address blocks".
func headsBarred(heading string) bool {
	words := splitWords(heading)
	for i, word := range words {
		if slices.Contains(barringWords, word) || isBarring(word) && (cell(words, i-1) == "to" || cell(words, i+1) == "reason") {
			return true
		}
	}
	return false
}

// turnsOff reports whether key=value says that its row is not in force, as "disabled=yes" does.
func turnsOff(key, value string) bool {
	yes, isFlag := parseEnabled(value)
	return isFlag && (yes && negatedName.MatchString(key) || !yes && (enabledName.MatchString(key) || allowedName.MatchString(key)))
}

func isRuleWord(word string) bool {
	return isBarring(word) || slices.Contains(ruleWords, word) || verdictName.MatchString(word) || modeName.MatchString(word)
}

// admits reports whether text is a firewall's word for letting an address in.
func admits(text string) bool { return slices.Contains(admittingWords, strings.ToLower(text)) }

// splitWords returns the words and numbers of text, in lower case. "DenyAll" is two.
func splitWords(text string) (words []string) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '\'' }) {
		start := 0
		for i := 1; i < len(word); i++ {
			if 'a' <= word[i-1] && word[i-1] <= 'z' && 'A' <= word[i] && word[i] <= 'Z' {
				words, start = append(words, strings.ToLower(word[start:i])), i
			}
		}
		words = append(words, strings.ToLower(word[start:]))
	}
	return words
}

// parseEnabled reads a value of the column "enabled".
func parseEnabled(s string) (enabled, ok bool) {
	switch strings.ToLower(s) {
	case "true", "yes", "1", "y", "on", "enabled", "active", "allow", "wahr", "ja", "vrai", "oui":
		return true, true
	case "false", "no", "0", "n", "off", "disabled", "inactive", "falsch", "nein", "faux", "non",
		"deleted", "expired", "removed", "retired", "revoked", "suspended":
		return false, true
	}
	return false, false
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
