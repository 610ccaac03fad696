package stress

import (
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"

	"github.com/logingate/logingate/bench/internal/lab"
)

// A source is an allowlist API that can be told to change its list, or to fail.
// The gate polls it, as it does Akamai's.
type source struct {
	*httptest.Server
	config string // the members of the gate's allowlist key

	filler  string
	version atomic.Int64
	fault   atomic.Pointer[fault] // nil while it is well
	faults  atomic.Int64          // how many reads have met one
}

func newSource(l *lab.Lab) (*source, error) {
	s := &source{}
	for _, block := range lab.Blocks(1000) {
		s.filler += blockJSON(block) + ","
	}
	s.Server = httptest.NewUnstartedServer(s)
	s.Config.ErrorLog = log.New(io.Discard, "", 0) // a reload breaks off handshakes
	s.StartTLS()
	ca, caErr := l.Write("ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw})))
	edgerc, edgercErr := l.Write("edgerc", fmt.Sprintf("[default]\nhost = %s\nclient_token = a\nclient_secret = b\naccess_token = c\n", s.Listener.Addr()))
	s.config = fmt.Sprintf("akamai: {edgerc: %q, ca_file: %q}, interval: 40ms", edgerc, ca)
	return s, errors.Join(caErr, edgercErr)
}

func blockJSON(block netip.Prefix) string {
	return fmt.Sprintf(`{"cidrBlock":"%s","enabled":true}`, block)
}

// guest returns the address that only this version of the list admits.
func guest(version int64) netip.Addr {
	return netip.AddrFrom4([4]byte{127, 2, byte(version >> 8), byte(version)})
}

func (s *source) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if strings.HasSuffix(r.URL.Path, "/status") {
		fmt.Fprint(w, `{"enabled":true}`)
		return
	}
	if fail := s.fault.Load(); fail != nil {
		s.faults.Add(1)
		(*fail)(w)
		return
	}
	// The office's block differs from each version to the next, so that a swap
	// that is not whole would refuse it for a moment.
	version := s.version.Load()
	fmt.Fprintf(w, "[%s%s,%s]", s.filler, blockJSON(netip.PrefixFrom(office, 24+int(version%2)).Masked()), blockJSON(netip.PrefixFrom(guest(version), 32)))
}

// A fault answers in place of the list.
type fault func(http.ResponseWriter)

var everyone = blockJSON(netip.PrefixFrom(netip.IPv4Unspecified(), 0))

// outages must each leave the last good list in force.
var outages = []fault{
	func(w http.ResponseWriter) { http.Error(w, "{}", http.StatusInternalServerError) },
	func(http.ResponseWriter) { panic(http.ErrAbortHandler) },
	func(w http.ResponseWriter) { fmt.Fprintf(w, "[%s,", everyone) },
	func(w http.ResponseWriter) { fmt.Fprint(w, "[]") },
	func(w http.ResponseWriter) { fmt.Fprint(w, "<html>Back soon</html>") },
}

// endless returns a list that repeats an item until the gate hangs up, or it has sent a GiB.
func endless(item string) fault {
	return func(w http.ResponseWriter) {
		_, err := io.WriteString(w, "[")
		for sent := 0; err == nil && sent < 1<<30; sent += len(item) {
			_, err = io.WriteString(w, item)
		}
	}
}
