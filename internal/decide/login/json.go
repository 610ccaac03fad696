package login

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"
)

const (
	// maxJSONDepth bounds the reader's stack. Deeper nesting is a doubt.
	maxJSONDepth = 1000

	// maxJSONName bounds the work for each member. Nothing in or below a name
	// this long can make it match a param that its start did not match.
	maxJSONName = 256
)

// searchJSON shows s each member of each value in data, with every repeat.
// A nested member is named as a form would name it: "user[login]".
func searchJSON(data []byte, s fieldReader) error {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if !utf8.Valid(data) {
		return errJSON // some backends drop such bytes, which could leave a name
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	for d.More() {
		if err := searchJSONValue(d, fieldName{}, 0, s); err != nil {
			return errJSON
		}
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return errJSON
	}
	return nil
}

func searchJSONValue(d *json.Decoder, name fieldName, depth int, s fieldReader) error {
	token, err := d.Token()
	if err != nil || depth > maxJSONDepth {
		return errJSON
	}
	open, nests := token.(json.Delim)
	switch text, isString := token.(string); {
	case nests, isString:
		s.see(name, text)
	case token == true:
		s.seeAnyValue(name) // to PHP's == and switch, true equals every word
	default:
		s.see(name, fmt.Sprint(token))
	}
	if !nests {
		return nil
	}
	for d.More() {
		member := name // the elements of an array are repeats of it
		if open == '{' {
			token, err := d.Token()
			if err != nil {
				return err
			}
			key, _ := token.(string) // the decoder allows no other
			member = name.member(key)
		}
		if err := searchJSONValue(d, member, depth+1, s); err != nil {
			return err
		}
	}
	_, err = d.Token()
	return err
}

// member returns the name of the member key of the JSON object n.
func (n fieldName) member(key string) fieldName {
	// JavaScript's Object.assign makes the members of __proto__ the object's own.
	if len(n.flat) >= maxJSONName || key == "__proto__" {
		return n
	}
	if n.flat != "" {
		key = n.flat + "[" + key
	}
	n = newFieldName(key[:min(len(key), maxJSONName)])
	n.inJSON = true
	return n
}
