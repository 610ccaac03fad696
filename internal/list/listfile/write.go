package listfile

import (
	"bufio"
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/logingate/logingate/internal/base/textfile"
)

// WriteText writes permanent blocks, one a line, in a form that [Scan] reads back.
func WriteText(w io.Writer, entries []Entry) error {
	out := bufio.NewWriter(w)
	for _, e := range entries {
		line := e.Text
		if !e.Enabled {
			line = disabledMark + line
		}
		if comment := e.escapedComment(); comment != "" {
			line += " # " + comment
		}
		_, _ = out.WriteString(line + "\n") // Flush reports a failure
	}
	return out.Flush()
}

// WriteCSV writes permanent blocks as a table that [Scan] reads back, and in
// which a spreadsheet finds no formula.
func WriteCSV(w io.Writer, entries []Entry) error {
	rows := [][]string{{"cidrBlock", "comments", "enabled"}}
	for _, e := range entries {
		rows = append(rows, []string{e.Text, guardFormula(e.escapedComment()), strconv.FormatBool(e.Enabled)})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (e Entry) escapedComment() string {
	if e.Comment == nil {
		return ""
	}
	return escape(*e.Comment)
}

// escape returns a comment as one line that a terminal shows and does not
// obey, and that cannot be taken for an expiry. One that is not so already is
// quoted as a Go string, which a list file reads back exactly.
func escape(comment string) string {
	if needsQuotes(comment) {
		return strconv.Quote(comment)
	}
	return comment
}

func needsQuotes(comment string) bool {
	return comment != textfile.Trim(comment) || !utf8.ValidString(comment) ||
		strings.ContainsFunc(comment, func(r rune) bool { return !strconv.IsGraphic(r) }) ||
		setsExpiry(comment, true) || unquote(comment) != comment
}

// unquote undoes escape, and leaves alone quotes that a person typed.
func unquote(text string) string {
	if !strings.HasPrefix(text, `"`) {
		return text
	}
	if comment, err := strconv.Unquote(text); err == nil && strconv.Quote(comment) == text && needsQuotes(comment) {
		return comment
	}
	return text
}

// readComment returns the comment that text spells, or nil for none.
func readComment(text string) *string {
	if text = textfile.Trim(text); text == "" {
		return nil
	}
	return new(unquote(text))
}

// guardFormula puts an apostrophe before a cell that a spreadsheet would run.
func guardFormula(cell string) string {
	if isFormula(cell) {
		return "'" + cell
	}
	return cell
}

func unguardFormula(cell string) string {
	if isFormula(cell) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}

// isFormula looks past apostrophes, so that a comment's own survive the trip.
func isFormula(cell string) bool {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeft(cell, "'"))
	return strings.ContainsRune("=+-@＝＋－＠", first)
}
