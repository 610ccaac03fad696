package listfile

import (
	"fmt"
	"regexp"
	"slices"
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
		defer dunno disable negate negated invert inverted noaccess unauthorized unauthorised`)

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
