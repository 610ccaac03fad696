package dnsname

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/net/dns/dnsmessage"
)

// serve starts a DNS server at which front.b.test has both families. With a
// code of success, front.a.test has IPv4 alone.
func serve(t *testing.T, codeOfA dnsmessage.RCode) string {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	go func() {
		for buffer := make([]byte, 1500); ; {
			n, peer, err := conn.ReadFrom(buffer)
			var m dnsmessage.Message
			if err != nil || m.Unpack(buffer[:n]) != nil {
				return
			}
			q := m.Questions[0]
			m.Response, m.RecursionAvailable, m.Additionals = true, true, nil
			answer := func(body dnsmessage.ResourceBody) {
				m.Answers = []dnsmessage.Resource{{Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: body}}
			}
			switch name, is4 := q.Name.String(), q.Type == dnsmessage.TypeA; {
			case name == "front.a.test.":
				if m.RCode = codeOfA; is4 && codeOfA == dnsmessage.RCodeSuccess {
					answer(&dnsmessage.AResource{A: [4]byte{192, 0, 2, 1}})
				}
			case name != "front.b.test.":
				m.RCode = dnsmessage.RCodeNameError
			case is4:
				answer(&dnsmessage.AResource{A: [4]byte{192, 0, 2, 2}})
			default:
				answer(&dnsmessage.AAAAResource{AAAA: [16]byte{0x20, 0x01, 0x0d, 0xb8, 15: 2}})
			}
			reply, _ := m.Pack()
			_, _ = conn.WriteTo(reply, peer) // the look-up fails without it
		}
	}()
	return conn.LocalAddr().String()
}

func TestOneWalkServesBothFamiliesAndStopsAtAFailure(t *testing.T) {
	conf := filepath.Join(t.TempDir(), "resolv.conf")
	if err := os.WriteFile(conf, []byte("domain old.test\nsearch a.test b.test.\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for code, want := range map[dnsmessage.RCode]string{
		dnsmessage.RCodeSuccess:       "[192.0.2.1] [] false",
		dnsmessage.RCodeNameError:     "[192.0.2.2] [2001:db8::2] false",
		dnsmessage.RCodeServerFailure: "[] [] true",
		dnsmessage.RCodeRefused:       "[] [] true",
	} {
		r := New(serve(t, code))
		r.resolvConf = conf
		v4, v6 := r.Lookup(t.Context(), "front")
		if got := fmt.Sprint(v4.Addrs, v6.Addrs, v4.Err != nil && v6.Err != nil); got != want {
			t.Errorf("with %s: got %s (%v), want %s", code, got, v4.Err, want)
		}
	}
}

func TestBareNameComesFirstInCompose(t *testing.T) {
	if got := fmt.Sprint(searchList("search a.test\noptions edns0 ndots:0\n", "front")); got != "[front. front.a.test.]" {
		t.Errorf("got %s", got)
	}
}
