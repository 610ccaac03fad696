package listfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/logingate/logingate/internal/base/textfile"
)

var jsonStart = regexp.MustCompile(`^(?:\{|\[\s*(?:[{"\[\]]|$))`)

func isJSON(text string) bool { return jsonStart.MatchString(textfile.Trim(text)) }

const (
	jsonShape  = `write an array like ["198.51.100.0/24"], or of objects like {"cidrBlock": "198.51.100.0/24", "enabled": true}`
	jsonSelect = `; for a provider's JSON, include its URL with select, as in {url: URL, select: ["prefixes.#.ip_prefix"]}`
)

// json reads an array of blocks, or the array that the API's list operation returns.
func (p *parser) json(c cursor) {
	text := c.rest
	decoder := json.NewDecoder(strings.NewReader(text))
	// nextValue moves c to the value that the decoder will read next.
	nextValue := func() int {
		rest := strings.TrimLeft(text[decoder.InputOffset():], ", \t\n")
		c.line += strings.Count(c.rest[:max(len(c.rest)-len(rest), 0)], "\n")
		c.rest = rest
		return c.line
	}
	if token, _ := decoder.Token(); token != json.Delim('[') {
		p.problem(c.line, errors.New("the JSON is not an array: "+jsonShape+jsonSelect))
		return
	}
	members := memberCache{}
	var raw json.RawMessage
	for decoder.More() && !p.stopped {
		line := nextValue()
		e, err := Entry{Enabled: true}, decoder.Decode(&raw)
		if err != nil && strings.HasPrefix(c.rest, "]") {
			err, p.stopped = errors.New("a comma follows the JSON array's last block: remove it"), true
		} else if err != nil {
			err, p.stopped = fmt.Errorf("the JSON is malformed or cut short (%w): fix the block that begins here, or export it again", err), true
		} else if value := gjson.ParseBytes(raw); value.IsObject() {
			e, err = p.jsonObject(value, members)
		} else if value.Type == gjson.String {
			err = p.blockCell(textfile.Trim(value.Str))
		} else {
			err = errWrongType("the element", value)
		}
		p.endRow(line, e, err)
	}
	if p.stopped {
		return
	}
	if token, _ := decoder.Token(); token != json.Delim(']') {
		p.problem(nextValue(), errors.New("the JSON array is not closed: the file may have been cut short"))
		return
	}
	line := nextValue()
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		p.problem(line, errors.New("text follows the JSON array: remove it, or join the arrays into one"))
	}
}

// jsonObject reads an object's block into the row, and returns its other fields.
func (p *parser) jsonObject(object gjson.Result, members memberCache) (e Entry, err error) {
	var block, enabled, comments, expires gjson.Result
	var others [][2]gjson.Result
	for key, value := range object.ForEach {
		var field *gjson.Result
		switch {
		case strings.EqualFold(key.Str, "cidrBlock"):
			field = &block
		case strings.EqualFold(key.Str, "enabled"):
			field = &enabled
		case strings.EqualFold(key.Str, "comments"):
			field = &comments
		case members.get(key.Str).expires:
			field = &expires
		default:
			others = append(others, [2]gjson.Result{key, value})
			continue
		}
		if field.Exists() {
			return e, fmt.Errorf("%.64q says again what another member of the object says: remove one", key.Str)
		}
		*field = value
	}
	switch {
	case block.Type == gjson.Null:
		return e, errors.New(`the block has no "cidrBlock": ` + jsonShape + jsonSelect)
	case block.Type != gjson.String:
		return e, errWrongType(`"cidrBlock"`, block)
	case enabled.Type == gjson.Null:
		return e, fmt.Errorf(`%.64s has no "enabled": add it, as true or false`, block.Raw)
	case !enabled.IsBool():
		return e, errWrongType(`"enabled"`, enabled)
	case comments.Type == gjson.String:
		e.Comment = new(strings.ToValidUTF8(comments.Str, "\ufffd"))
	case comments.Type != gjson.Null:
		return e, fmt.Errorf(`the "comments" of %.64s is not text: put it in quotes`, block.Raw)
	}
	if err := p.entry(textfile.Trim(block.Str)); err != nil {
		return e, err
	}
	e.Enabled, e.HasCommentField = enabled.Bool(), comments.Exists()
	e.Expires, err = parseExpiry(expires.String())
	for _, other := range others {
		m, value := members.get(other[0].Str), other[1]
		if e.Enabled && value.Raw != "[]" && (!value.IsObject() || m.verdict || m.negated) {
			err = cmp.Or(err, m.check(value.String(), p.row, expires.Exists()))
		}
	}
	return e, err
}

func errWrongType(what string, value gjson.Result) error {
	return fmt.Errorf("%s is %.64q, which is of the wrong type: %s", what, value.Raw, jsonShape)
}

// A memberCache saves matching the same few names for each of a million objects.
type memberCache map[string]unread

func (c memberCache) get(name string) unread {
	const mostNames = 100
	m, ok := c[name]
	if !ok {
		m = newUnread(name)
		if len(c) < mostNames {
			c[name] = m
		}
	}
	return m
}
