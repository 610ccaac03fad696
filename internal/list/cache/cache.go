// Package cache keeps the last good content of each part in a file, for a start
// at which the parts are down.
package cache

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/logingate/logingate/internal/base/atomicfile"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A cache file of version 1 is a header as one line of JSON, a line for
// each of the source's blocks with its comment as a Go string, and a line with
// the SHA-256 of all before it.
//
// Version 2 adds lines that are a record. A gate that knows only version 1
// ignores such a file whole, so one that needs no record is still written as
// version 1. testdata has a sample of each.
const (
	version = 2
	trailer = "sha256 %x\n"

	// maxBytes allows for comments that grow when they are quoted.
	maxBytes = 2 * listfile.MaxBytes
)

// A header holds the time of the read, rather than leave it to the file's
// own, which a copy or a restore would make new.
type header struct {
	Version   int       `json:"version"`
	Source    string    `json:"source"` // empty if the file has only other parts
	ReadAt    time.Time `json:"read_at"`
	SwitchOff bool      `json:"switch_off"`
}

// A record opens another part, to which the lines after it belong, or is
// one of the changing entries.
type record struct {
	Part   string    `json:"part,omitempty"` // its id
	ReadAt time.Time `json:"read_at,omitzero"`

	// Access is in the record that opens the grants. There, a gate that knows no
	// browser grant passes over it, and reads the rest of the file.
	Access *protocol.Access `json:"access,omitempty"`

	Block   netip.Prefix `json:"block,omitzero"`
	Name    string       `json:"name,omitempty"`
	Expires *int64       `json:"expires,omitempty"` // in Unix milliseconds, since JSON's times end with the year 9999
	Sites   []string     `json:"sites,omitempty"`
	Comment string       `json:"comment,omitempty"`
}

// A File is what a cache file holds.
type File struct {
	Source string                     // the name of the source, or ""
	Parts  map[string]compose.Holding // by id
}

// SourceID stands for the source's id in a [File], whichever source that is.
const SourceID = ""

// Write replaces the file at path.
func (c File) Write(path string) error {
	err := c.write(path)
	if errors.Is(err, fs.ErrNotExist) { // a gate that starts beside this one has removed its leftovers
		err = c.write(path)
	}
	return err
}

// Discard removes a cache that could not be replaced, or a restart would bring
// an old list back. In a folder that is read-only, it empties the file. It
// reports whether the old list is gone.
func Discard(path string) bool {
	info, err := os.Stat(path)
	return err != nil || !info.Mode().IsRegular() || info.Size() == 0 || os.Remove(path) == nil || os.Truncate(path, 0) == nil
}

func (c File) write(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return atomicfile.Write(path, 0o600, func(file io.Writer) error {
		sum := sha256.New()
		if err := c.encode(io.MultiWriter(file, sum)); err != nil {
			return err
		}
		_, err := fmt.Fprintf(file, trailer, sum.Sum(nil))
		return err
	})
}

func (c File) encode(w io.Writer) error {
	head, records := header{Version: version, Source: c.Source}, json.NewEncoder(w)
	if source, ok := c.Parts[SourceID]; ok {
		head.ReadAt, head.SwitchOff = source.ReadAt.UTC(), source.Fixed.SwitchOff()
		if len(c.Parts) == 1 && len(source.Changing) == 0 {
			head.Version = 1
		}
	}
	err := records.Encode(head)
	var line []byte
	for _, id := range slices.Sorted(maps.Keys(c.Parts)) {
		held := c.Parts[id]
		if id != SourceID {
			err = cmp.Or(err, records.Encode(record{Part: id, ReadAt: held.ReadAt.UTC(), Access: held.Access}))
		}
		for b := range held.Fixed.Blocks() {
			line = b.Prefix.AppendTo(line[:0])
			if b.Comment != "" {
				line = strconv.AppendQuote(append(line, ' '), b.Comment)
			}
			line = append(line, '\n')
			if _, err := w.Write(line); err != nil {
				return err
			}
		}
		for _, e := range held.Changing {
			err = cmp.Or(err, records.Encode(recordOf(e)))
		}
	}
	return err
}

func recordOf(e compose.Entry) record {
	r := record{Block: e.Block, Sites: e.Sites, Comment: e.Comment}
	if e.IsName() {
		r.Name = e.Name.String()
	}
	if !e.Expires.IsZero() {
		r.Expires = new(e.Expires.UnixMilli())
	}
	return r
}

func (r record) entry() (compose.Entry, error) {
	e := compose.Entry{Sites: r.Sites, Comment: r.Comment}
	if r.Expires != nil {
		e.Expires = time.UnixMilli(*r.Expires).UTC()
	}
	parsed, err := listfile.ParseBlockOrName(cmp.Or(r.Name, r.Block.String()))
	e.Block, e.Name = parsed.Prefix, parsed.Name
	return e, err
}

var errDamaged = errors.New("it is damaged, or is not a cache file")

// Read returns what the file at path holds.
func Read(path string) (File, error) {
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > maxBytes) {
		return File{}, errDamaged
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return File{}, err
	}
	return decode(data)
}

func decode(data []byte) (File, error) {
	var head header
	first, _, _ := bytes.Cut(data, []byte("\n"))
	end := bytes.LastIndexByte(bytes.TrimSuffix(data, []byte("\n")), '\n') + 1
	switch {
	case json.Unmarshal(first, &head) != nil || head.Version <= 0:
		return File{}, errDamaged
	case head.Version > version:
		return File{}, fmt.Errorf("it is of version %d, and this build reads up to version %d", head.Version, version)
	case end == 0 || string(data[end:]) != fmt.Sprintf(trailer, sha256.Sum256(data[:end])):
		return File{}, errDamaged
	}
	c := File{Source: head.Source, Parts: map[string]compose.Holding{}}
	part, lines := record{Part: SourceID, ReadAt: head.ReadAt}, data[len(first)+1:end]
	for {
		content, next, rest, err := decodePart(lines, part.Part == SourceID && head.SwitchOff)
		if err != nil {
			return File{}, errDamaged
		}
		if part.Part != SourceID || head.Source != "" {
			c.Parts[part.Part] = compose.Holding{Content: content.WithAccess(part.Access), ReadAt: part.ReadAt}
		}
		if next.Part == "" {
			return c, nil
		}
		part, lines = next, rest
	}
}

// decodePart reads lines up to the record that opens the next part, if any.
func decodePart(lines []byte, switchOff bool) (c *compose.Content, next record, rest []byte, err error) {
	own, _, _ := bytes.Cut(lines, []byte("\n{"))
	list := matcher.List{SwitchOff: switchOff, Blocks: make([]matcher.Block, 0, min(bytes.Count(own, []byte("\n"))+1, matcher.MaxBlocks))}
	var changing []compose.Entry
	for rest = lines; len(rest) > 0 && next.Part == "" && err == nil; {
		var line []byte
		if line, rest, _ = bytes.Cut(rest, []byte("\n")); !bytes.HasPrefix(line, []byte("{")) {
			list.Blocks, err = appendBlock(list.Blocks, line)
			continue
		}
		next = record{}
		if err = json.Unmarshal(line, &next); err == nil && next.Part == "" {
			var e compose.Entry
			e, err = next.entry()
			changing = append(changing, e)
		}
	}
	if err == nil {
		c, err = compose.NewContent(nil, list, changing)
	}
	return c, next, rest, err
}

func appendBlock(blocks []matcher.Block, line []byte) (_ []matcher.Block, err error) {
	prefix, comment, hasComment := bytes.Cut(line, []byte(" "))
	var b matcher.Block
	if b.Prefix, err = netip.ParsePrefix(string(prefix)); err == nil && hasComment {
		b.Comment, err = strconv.Unquote(string(comment))
	}
	return append(blocks, b), err
}
