package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"github.com/logingate/logingate/internal/base/textfile"
)

// A node is a value from the file, the environment or a flag. A scalar stays
// text until its key reads it, so YAML's guesses at types play no part.
type node struct {
	Place
	kind   kind
	text   string
	items  []*node
	fields []field
}

type field struct {
	Place
	name  string
	value *node
}

type kind int

const (
	nullNode kind = iota
	textNode
	listNode
	mapNode
)

func textAt(at Place, text string) *node { return &node{Place: at, kind: textNode, text: text} }

func (n *node) blank() bool { return n.kind == nullNode || n.kind == textNode && n.text == "" }

// parseYAML reads one document. Its error is or joins an [*Error].
func parseYAML(text string, from Place) (*node, error) {
	file, err := parser.ParseBytes([]byte(hideColons(text)), 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, syntaxProblem(err, text, from)
	}
	t := tree{from: from, anchors: map[string]*node{}}
	root := &node{Place: from}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		n := t.convert(doc.Body)
		if root.kind != nullNode && n.kind != nullNode {
			t.fail(n.Place, `a second document starts here: remove the "---" above it`)
		} else if n.kind != nullNode {
			root = n
		}
	}
	return root, errors.Join(t.problems...)
}

// Within braces the parser ends a key at any colon, though YAML asks for a space
// after it, and so it breaks {always_allow: [2001:db8::1]}. Such colons are
// hidden from it, as a code point that Unicode keeps for a program's own use.
const hiddenColon = "\uFDD0"

func hideColons(text string) string {
	var out strings.Builder
	padded := " " + text + " "
	for i := range len(text) {
		before, after := padded[i], padded[i+2]
		endsKey := strings.IndexByte(" \t\n", after) >= 0 || before == '"' || before == '\'' ||
			before != ':' && strings.IndexByte(",[]{}", after) >= 0
		if text[i] == ':' && !endsKey {
			out.WriteString(hiddenColon)
		} else {
			out.WriteByte(text[i])
		}
	}
	return out.String()
}

// scalarText undoes [hideColons], and trims blanks.
func scalarText(scalar string) string {
	return textfile.Trim(strings.ReplaceAll(scalar, hiddenColon, ":"))
}

func syntaxProblem(err error, text string, from Place) error {
	syntax, ok := errors.AsType[yaml.Error](err)
	if !ok || syntax.GetToken() == nil {
		return &Error{Place: from, Err: fmt.Errorf("this is not YAML: %w", err)}
	}
	fix := `check the indentation and brackets, and quote a value that starts with * or holds ": "`
	switch {
	case strings.Contains(text, "\n\t"):
		fix = "indent with spaces, not tabs"
	case strings.Contains(text, "\u00A0"):
		fix = "the text has no-break spaces, as pasted from a web page: type plain ones"
	}
	return &Error{Place: from.onLine(syntax.GetToken().Position.Line), Err: fmt.Errorf("this is not YAML (%s): %s", scalarText(syntax.GetMessage()), fix)}
}

// A tree turns YAML's syntax into nodes. An alias shares its anchor's node, so
// no file can grow in memory.
type tree struct {
	from     Place
	anchors  map[string]*node
	problems []error
}

func (t *tree) fail(at Place, text string) {
	t.problems = append(t.problems, &Error{Place: at, Err: errors.New(text)})
}

func (t *tree) convert(syntax ast.Node) *node {
	n := &node{Place: t.from}
	if syntax == nil || syntax.GetToken() == nil {
		return n
	}
	n.Place = t.from.onLine(syntax.GetToken().Position.Line)
	switch s := syntax.(type) {
	case *ast.NullNode:
	case *ast.MappingNode:
		n.kind = mapNode
		for _, pair := range s.Values {
			name := t.convert(pair.Key)
			n.fields = append(n.fields, field{name.Place, name.text, t.convert(pair.Value)})
		}
	case *ast.SequenceNode:
		n.kind = listNode
		for _, item := range s.Values {
			n.items = append(n.items, t.convert(item))
		}
	case *ast.AnchorNode:
		n = t.convert(s.Value)
		t.anchors[t.convert(s.Name).text] = n
	case *ast.AliasNode:
		if anchored, ok := t.anchors[t.convert(s.Value).text]; ok {
			return anchored
		}
		t.fail(n.Place, "a value that starts with * is an alias, and this one has no anchor: put it in quotes")
	case *ast.TagNode:
		if s.Start.Value != "!!str" {
			t.fail(n.Place, "a value that starts with ! is a tag, which the config has no use for: remove it, or put it in quotes")
		}
		return t.convert(s.Value)
	case *ast.LiteralNode:
		n.kind, n.text = textNode, scalarText(s.Value.Value)
	case ast.ScalarNode:
		n.kind, n.text = textNode, scalarText(s.GetToken().Value)
	default:
		t.fail(n.Place, "this kind of YAML is not read here: write plain keys, lists and values")
	}
	return n
}
