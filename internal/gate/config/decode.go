package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// placedSections have a place of their own. Even an empty one may ask for
// something, and a key that is missing from one is reported there.
var placedSections = []string{keyAkamai, keyServer, keyACME, keyProof}

// set gives k a value. A blank one leaves k as it was, but within a site ""
// clears what the site would inherit.
func (l *loader) set(k key, n *node) {
	for _, section := range placedSections {
		if strings.HasPrefix(k.name, section+".") && n.layer > l.places[section].layer {
			l.places[section] = n.Place
		}
	}
	switch {
	case !n.blank():
		l.places[k.name] = n.Place
		k.set(k.name, n)
	case l.name != "" && n.kind == textNode && k.clear != nil:
		k.clear()
	}
}

// section reads the keys below name, which is empty for the top of the file.
func (l *loader) section(name string, n *node) {
	if slices.Contains(placedSections, name) {
		l.places[name] = n.Place
	}
	for _, f := range l.fields(name, n) {
		full := strings.TrimPrefix(name+"."+f.name, ".")
		if k, ok := find(l.table, full); ok && (full != keyLogin || f.value.kind == textNode) {
			if first := l.places[full]; first.Line > 0 {
				l.fail(f.Place, full, repeated(first))
			}
			l.set(k, f.value)
		} else if slices.Contains(l.sections(), full) {
			l.section(full, f.value)
		} else {
			l.fail(f.Place, full, l.unknownKey(full))
		}
	}
}

// unknownKey also knows a key that belongs at the top, or within a site.
func (l *loader) unknownKey(name string) error {
	matches := func(k key) bool { return strings.HasPrefix(k.name+".", name+".") }
	if l.name != "" && slices.ContainsFunc(l.topKeys(), matches) {
		return errors.New("all sites share it: move it to the top of the config")
	}
	if l.name == "" && name == "own_list" {
		return errors.New("only a site under sites can have it: see docs/sites.md")
	}
	return unknownKey(name, append(names(l.table), l.sections()...))
}

func (l *loader) sections() []string {
	var sections []string
	for _, k := range l.table {
		if dot := strings.LastIndexByte(k.name, '.'); dot >= 0 {
			sections = append(sections, k.name[:dot])
		}
	}
	return slices.Compact(sections)
}

// mapping reads n, an item of a list that has the given keys.
func (l *loader) mapping(name string, n *node, keys ...key) {
	for _, f := range l.fields(name, n) {
		// With no space after its colon a key takes in its value, which may be a secret.
		own, _, joined := strings.Cut(f.name, ":")
		full := name + "." + own
		switch k, known := find(keys, own); {
		case !known:
			l.fail(f.Place, full, unknownKey(own, names(keys)))
		case joined:
			l.failf(f.Place, full, "put a space after the colon")
		default:
			l.places[full] = f.Place
			k.set(full, f.value)
		}
	}
}

// fields returns those of a mapping, without the repeats, which are problems.
func (l *loader) fields(name string, n *node) []field {
	if n.kind != mapNode && n.kind != nullNode {
		l.fail(n.Place, name, errors.New(`expected keys here, each as "key: value" with a space after the colon: see config.example.yaml`))
	}
	var fields []field
	seen := map[string]Place{}
	for _, f := range n.fields {
		if first, ok := seen[f.name]; ok {
			l.fail(f.Place, strings.TrimPrefix(name+"."+f.name, "."), repeated(first))
			continue
		}
		seen[f.name] = f.Place
		fields = append(fields, f)
	}
	return fields
}

func repeated(first Place) error {
	return fmt.Errorf("it is already set at %s: merge the two", first)
}

// one reads n as one value, or notes a problem.
func one[T any](l *loader, name string, n *node, parse func(string) (T, error)) (value T, ok bool) {
	var err error
	switch n.kind {
	case textNode:
		value, err = parse(n.text)
	case nullNode:
		err = errors.New("it is empty: give a value, or remove it")
	default:
		err = errors.New("expected one value: remove the brackets or dashes, or put it in quotes")
	}
	if err != nil {
		l.fail(n.Place, name, err)
	}
	return value, err == nil
}

// many reads each of items, and leaves out those that have a problem.
func many[T any](l *loader, name string, items []*node, parse func(string) (T, error)) []T {
	var values []T
	for _, item := range items {
		if value, ok := one(l, name, item, parse); ok {
			l.places[indexed(name, len(values))] = item.Place
			values = append(values, value)
		}
	}
	return values
}

// asList returns the items of a list. A lone value is a list of one.
func (n *node) asList() []*node {
	if n.kind == listNode || n.blank() {
		return n.items
	}
	return []*node{n}
}

// entries is asList, and also reads "a, b", a list that lacks its brackets.
// As one route or header, that would match nothing.
func (n *node) entries() []*node {
	var entries []*node
	for _, item := range n.asList() {
		if item.kind == textNode && isBareList(item.text) {
			entries = append(entries, commaList(item.text, item.Place).items...)
		} else {
			entries = append(entries, item)
		}
	}
	return entries
}

// isBareList reports whether commas part text into items. A path, a URL or a
// file's name may hold commas and spaces of its own.
func isBareList(text string) bool {
	if !strings.Contains(text, ",") {
		return false
	}
	items := commaList(text, Place{}).items
	if strings.HasPrefix(text, "/") {
		return !slices.ContainsFunc(items, func(item *node) bool { return !strings.HasPrefix(item.text, "/") })
	}
	return !strings.Contains(text, "://") && !strings.Contains(text, "file:") || len(items) == strings.Count(text, ", ")+1
}

func indexed(name string, i int) string { return fmt.Sprintf("%s[%d]", name, i) }
