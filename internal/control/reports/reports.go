// Package reports keeps what gates report: logins, refusals and their own state.
// A [Recorder] writes them, within caps that a flood cannot pass, and the
// functions read them.
package reports

import (
	"net/netip"
	"regexp"
	"time"
	"unicode/utf8"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const day = 24 * time.Hour

// The limits of one report.
const (
	maxReportRows = 1000
	maxCounted    = 1e10 // far more than a gate sees between two reports, and too few to overflow a sum
	maxNoise      = 100
)

var token = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// isLabel reports whether text is 1 to 200 printable characters.
func isLabel(text string) bool {
	return text != "" && utf8.RuneCountInString(text) <= 200 && words.Printable(text) == text
}

func rowsOf(r protocol.Report) int {
	return len(r.Counts) + len(r.References) + len(r.Sites) + len(r.Hints)
}

// check refuses a report that no gate would send.
func check(r protocol.Report) error {
	switch {
	case rowsOf(r) > maxReportRows:
		return store.Invalid("the report has over %d rows: send several", maxReportRows)
	case !token.MatchString(r.Instance) || r.Sequence < 1:
		return store.Invalid("the report needs an instance of letters and digits, and a sequence from 1")
	case !isLabel(r.Name) || !isLabel(r.Version):
		return store.Invalid("the report needs the gate's name and version, each of 1 to 200 printable characters")
	case !token.MatchString(r.Blocks) || !token.MatchString(r.Grants):
		return store.Invalid("the report needs the revisions that the gate holds")
	}
	for _, site := range r.Sites {
		if err := store.CheckSite(site); err != nil {
			return err
		}
	}
	for _, h := range r.Hints {
		if err := checkHint(h); err != nil {
			return err
		}
	}
	var counted int64
	for _, c := range r.Counts {
		if c.N < 1 || c.N > maxCounted-counted {
			return store.Invalid("%d is not a count that a gate can have reached", c.N)
		}
		counted += c.N
		if err := checkRow(c.Client, c.Site, c.Last); err != nil {
			return err
		}
	}
	for _, ref := range r.References {
		if !token.MatchString(ref.Reference) || ref.Noise < 0 || ref.Noise > maxNoise {
			return store.Invalid("%.80q is not a reference, or its noise is not from 0 to %d", ref.Reference, maxNoise)
		}
		if ref.Reason != "" && !token.MatchString(ref.Reason) {
			return store.Invalid("%.80q is not a reason", ref.Reason)
		}
		if err := checkRow(ref.Client, ref.Site, ref.Time); err != nil {
			return err
		}
	}
	return nil
}

func checkRow(client, site string, at time.Time) error {
	if _, err := netip.ParseAddr(client); err != nil && client != protocol.UnknownClient && client != protocol.OtherClients {
		return store.Invalid("%.80q is not a client: send an address, %q or %q", client, protocol.UnknownClient, protocol.OtherClients)
	}
	if at.IsZero() {
		return store.Invalid("a row of the report has no time")
	}
	return store.CheckSite(site)
}

// clientKey returns a client as the database holds it. An address is its
// length and its bytes, so that a network is a range of keys.
func clientKey(client string) []byte {
	if addr, err := netip.ParseAddr(client); err == nil {
		return addrKey(addr)
	}
	return []byte(client)
}

func addrKey(addr netip.Addr) []byte {
	bytes := addr.Unmap().AsSlice()
	return append([]byte{byte(len(bytes))}, bytes...)
}

// addrOf returns the zero Addr for a key that is no address.
func addrOf(key []byte) (addr netip.Addr) {
	if len(key) > 0 && int(key[0]) == len(key)-1 {
		addr, _ = netip.AddrFromSlice(key[1:])
	}
	return addr
}

func clientOf(key []byte) string {
	if addr := addrOf(key); addr.IsValid() {
		return addr.String()
	}
	return string(key)
}

// within returns the condition that a row's client lies in network.
func within(p *database.Params, network netip.Prefix) string {
	first, last := addrKey(network.Masked().Addr()), addrKey(network.Addr())
	for bit := 8 + network.Bits(); bit < 8*len(last); bit++ {
		last[bit/8] |= 0x80 >> (bit % 8)
	}
	return `client BETWEEN ` + p.Add(first) + ` AND ` + p.Add(last)
}

// oldestKept returns the time before which reports no longer count.
func oldestKept() int64 { return time.Now().Add(-protocol.ReportLife).UnixMilli() }
