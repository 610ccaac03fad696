package akamai

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/logingate/logingate/matcher"
)

func readList(body io.Reader) (count int, err error) {
	d := newReplyDecoder(body, func() {})
	if err := readBlocks(d, func(Block) { count++ }); err != nil {
		return count, err
	}
	return count, d.end()
}

func TestReplyLimits(t *testing.T) {
	count, err := readList(strings.NewReader("[" + strings.Repeat("{},", matcher.MaxBlocks) + "{}]"))
	if count != matcher.MaxBlocks || err == nil || !strings.Contains(err.Error(), "limit of 2000000 blocks") {
		t.Errorf("one block too many: got %d blocks and %v", count, err)
	}

	d := newReplyDecoder(strings.NewReader("[]"), func() {})
	d.total = maxReplyBytes + 1
	if err := d.delim('['); !errors.Is(err, errReplyTooLong) {
		t.Errorf("one byte too many: got %v", err)
	}
}

// FuzzReply holds the streaming reader against the standard library's.
func FuzzReply(f *testing.F) {
	f.Add(`[{"cidrBlockId":1,"cidrBlock":"192.0.2.7","enabled":true,"comments":null},{"enabled":"no"},7]`)
	f.Add(`[]`)
	f.Fuzz(func(t *testing.T, body string) {
		count, err := readList(strings.NewReader(body))
		var whole []json.RawMessage
		if err == nil && (json.Unmarshal([]byte(body), &whole) != nil || whole == nil || len(whole) != count) {
			t.Errorf("took %q for a list of %d blocks", body, count)
		}
	})
}
