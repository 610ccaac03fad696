package apiserver

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"strings"
	"unicode/utf8"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/matcher"
)

const exampleBlock = `{"cidrBlock": "198.51.100.0/24", "enabled": true, "comments": "Office"}`

// parseDraft reads the body of a create or a modify. It ignores members that
// cannot be written, so that a block that was read can be sent back.
func parseDraft(contentType string, body []byte) (store.BlockDraft, error) {
	const absent = "\xff" // which no JSON decodes to
	write := akamai.BlockWrite{CIDR: absent}
	switch err := decodeBody(contentType, body, &write, ignoreUnknown, exampleBlock); {
	case err != nil:
		return store.BlockDraft{}, err
	case write.CIDR == absent:
		return store.BlockDraft{}, badBody("The member cidrBlock is required.", exampleBlock)
	case write.Enabled == nil:
		return store.BlockDraft{}, badBody("The member enabled is required.", exampleBlock)
	case write.Comments != nil && strings.ContainsRune(*write.Comments, 0): // PostgreSQL cannot store it
		return store.BlockDraft{}, badBody("The member comments holds a NUL character.", exampleBlock)
	}
	network, err := matcher.ParsePrefix(write.CIDR)
	if err != nil {
		return store.BlockDraft{}, badBlock
	}
	return store.BlockDraft{CIDR: write.CIDR, Network: network, Enabled: *write.Enabled, Comment: write.Comments}, nil
}

// unknownMembers says what decodeBody does with members that it has no field for.
type unknownMembers bool

const (
	ignoreUnknown unknownMembers = false
	refuseUnknown unknownMembers = true
)

// decodeBody reads a body that is one JSON object. Its refusals show example.
func decodeBody[T any](contentType string, body []byte, into *T, unknown unknownMembers, example string) error {
	if mediaType, _, _ := mime.ParseMediaType(contentType); contentType != "" && mediaType != "application/json" {
		return notJSON
	}
	if !utf8.Valid(body) { // the decoder would replace the bytes
		return badBody("The body is not UTF-8.", example)
	}
	if err := json.Unmarshal(body, new(json.RawMessage)); err != nil {
		return badBody(fmt.Sprintf("The body is not JSON: %v.", err), example)
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	if unknown == refuseUnknown {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(into)
	switch wrongType, isWrongType := errors.AsType[*json.UnmarshalTypeError](err); {
	case isWrongType && wrongType.Field != "":
		return badBody(fmt.Sprintf("The member %s has the wrong type.", wrongType.Field), example)
	case isWrongType:
		return badBody("The body must be one object.", example)
	case err != nil:
		return badBody(fmt.Sprintf("The body cannot be read: %.200v.", err), example)
	}
	return nil
}

func badBody(fault, example string) problem {
	return badRequest(fault + " Send one like " + example)
}
