package http1_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/http1"
)

// pieces gives its data in reads whose lengths follow from a seed.
type pieces struct {
	data []byte
	rand *rand.Rand
	most int
}

func newPieces(data []byte, seed uint8) *pieces {
	return &pieces{data, rand.New(rand.NewPCG(uint64(seed), 0)), 1 << (seed % 12)}
}

func (p *pieces) Read(b []byte) (int, error) {
	if len(p.data) == 0 {
		return 0, io.EOF
	}
	n := copy(b, p.data[:min(len(p.data), 1+p.rand.IntN(p.most))])
	p.data = p.data[n:]
	return n, nil
}

// whole returns a reader that has room for all of data, as net/http needs for trailers.
func whole(data []byte) *bufio.Reader {
	return bufio.NewReaderSize(bytes.NewReader(data), len(data)+16)
}

func rest(r io.Reader) string {
	data, _ := io.ReadAll(r)
	return string(data)
}

// forgetPragma removes the Cache-Control that net/http invents beside a Pragma.
func forgetPragma(ours, theirs http.Header) {
	if ours["Pragma"] != nil && ours["Cache-Control"] == nil {
		delete(theirs, "Cache-Control")
	}
}

func FuzzScanner(f *testing.F) {
	for request := range requests {
		f.Add([]byte(request+"GET /next HTTP/1.1\r\n"), uint8(len(request)))
	}
	f.Fuzz(func(t *testing.T, data []byte, seed uint8) {
		var scanner http1.Scanner
		var ours http.Request
		scanner.Scan([]byte("PUT /old HTTP/1.1\r\nHost: old\r\nOld: 1\r\nContent-Length: 9\r\nConnection: close\r\n\r\n"), &ours)

		var n int
		var odd http1.Irregularity
		for source := newPieces(data, seed); n == 0 && odd == "" && len(source.data) > 0; {
			_, _ = source.Read(make([]byte, source.most))
			n, odd = scanner.Scan(data[:len(data)-len(source.data)], &ours)
		}
		if atOnce, oddAtOnce := new(http1.Scanner).Scan(data, new(http.Request)); n != atOnce || odd != oddAtOnce {
			t.Fatalf("in pieces: %d, %q; at once: %d, %q", n, odd, atOnce, oddAtOnce)
		}
		if n == 0 {
			return
		}

		source := whole(data)
		theirs, err := http.ReadRequest(source)
		if err != nil {
			t.Fatalf("net/http refuses it: %v", err)
		}
		forgetPragma(ours.Header, theirs.Header)
		end := n + int(min(ours.ContentLength, int64(len(data)-n)))
		if body, after := rest(theirs.Body), rest(source); body != string(data[n:end]) || after != string(data[end:]) {
			t.Errorf("net/http reads the body %q, and leaves %q", body, after)
		}
		theirs.Body = nil
		if !reflect.DeepEqual(&ours, theirs) {
			t.Errorf("    ours: %+v\nnet/http: %+v", ours, *theirs)
		}

		// The checks that net/http's server adds, and the way on to the upstream.
		written := []byte(ours.Method + " " + ours.RequestURI + " HTTP/1.1\r\n")
		for _, f := range http1.Arrange(nil, ours.Header, scanner.Fields) {
			if !httpguts.ValidHeaderFieldName(f.Name) || !httpguts.ValidHeaderFieldValue(f.Value) || !httpguts.ValidHostHeader(ours.Host) {
				t.Errorf("net/http's server refuses %+v", f)
			}
			written = http1.AppendField(written, f.Name, f.Value)
		}
		again, err := http.ReadRequest(whole(append(written, "\r\n"...)))
		if err != nil {
			t.Fatalf("written as %q: %v", written, err)
		}
		forgetPragma(ours.Header, again.Header)
		if again.Body = nil; !reflect.DeepEqual(&ours, again) {
			t.Errorf("written as %q, it reads %+v", written, *again)
		}
	})
}

// A reading is all that was made of a reply.
type reading struct {
	Status          int
	Header, Trailer http.Header
	Body, After     string
	Close           bool
	Err             string
}

func header(fields []http1.Field) http.Header {
	h := http.Header{}
	http1.Fill(h, fields, make([]string, len(fields)))
	return h
}

func readOurs(source io.Reader, method string) reading {
	r := http1.ReplyReader{Source: bufio.NewReaderSize(source, 4096)}
	if err := r.Next(method); err != nil {
		return reading{Err: err.Error()}
	}
	body, err := io.ReadAll(&r)
	if err != nil {
		return reading{Err: err.Error()}
	}
	return reading{r.Status, header(r.Fields), header(r.Trailer), string(body), rest(r.Source), r.Close, ""}
}

// normalize returns h without the headers that net/http consumes. Values are
// sorted, since net/http files those with a space before the colon under another name.
func normalize(h http.Header) http.Header {
	out := http.Header{}
	for name, values := range h {
		for _, value := range values {
			out.Add(strings.TrimRight(name, " "), strings.Trim(value, " "))
		}
	}
	for name := range out {
		slices.Sort(out[name])
	}
	if out["Pragma"] != nil {
		delete(out, "Cache-Control") // net/http may have invented it
	}
	maps.DeleteFunc(out, func(name string, _ []string) bool {
		return name == "Transfer-Encoding" || name == "Connection" || name == "Trailer"
	})
	return out
}

// oddChunkLine matches valid sizes that net/http refuses: with space before an
// extension, or with over 16 digits.
var oddChunkLine = regexp.MustCompile(`\n([[:xdigit:]]+[ \t]+;|0[[:xdigit:]]{16})`)

func FuzzReplyReader(f *testing.F) {
	for reply := range replies {
		f.Add([]byte(reply+"HTTP/1.1 200 Next\r\n"), len(reply)%5 == 0, uint8(len(reply)))
	}
	f.Fuzz(func(t *testing.T, data []byte, head bool, seed uint8) {
		method := http.MethodGet
		if head {
			method = http.MethodHead
		}
		ours := readOurs(bytes.NewReader(data), method)
		if inPieces := readOurs(newPieces(data, seed), method); !reflect.DeepEqual(ours, inPieces) {
			t.Fatalf("  at once: %+v\nin pieces: %+v", ours, inPieces)
		}
		if ours.Err != "" {
			return
		}

		source := whole(data)
		res, err := http.ReadResponse(source, &http.Request{Method: method})
		if err != nil {
			if strings.Contains(err.Error(), "bad trailer key") {
				return // it only announces a trailer, which the proxy would not pass on
			}
			t.Fatalf("net/http refuses it: %v", err)
		}
		body, err := io.ReadAll(res.Body)
		if err = errors.Join(err, res.Body.Close()); err != nil {
			if oddChunkLine.Match(data) || strings.Contains(err.Error(), "too much non-data") {
				return
			}
			t.Fatalf("net/http refuses the body: %v", err)
		}
		if res.Close && !ours.Close && !head {
			t.Error("net/http would not use the connection again")
		}
		theirs := reading{res.StatusCode, normalize(res.Header), normalize(res.Trailer), string(body), rest(source), ours.Close, ""}
		ours.Header, ours.Trailer = normalize(ours.Header), normalize(ours.Trailer)
		if res.TransferEncoding != nil {
			delete(theirs.Header, "Content-Length") // net/http leaves it if there is no body
		}
		if !reflect.DeepEqual(ours, theirs) {
			t.Errorf("    ours: %+v\nnet/http: %+v", ours, theirs)
		}
	})
}
