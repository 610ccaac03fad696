package listfile_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/matcher"
)

func parse(raw string) (entries []listfile.Entry, err error) {
	text, err := textfile.Decode(raw)
	if err == nil {
		err = listfile.Scan(listfile.Source, "list", text, func(e listfile.Entry) { entries = append(entries, e) })
	}
	return entries, err
}

// show writes entries as "block@expiry=comment", with a ! before one that is disabled.
func show(entries []listfile.Entry) string {
	var shown []string
	for _, e := range entries {
		s := e.Prefix.String()
		if e.IsName() {
			s = e.Name.String()
		}
		if !e.Expires.IsZero() {
			s += "@" + strings.TrimSuffix(e.Expires.Format(time.RFC3339), "T00:00:00Z")
		}
		if !e.Enabled {
			s = "!" + s
		}
		if e.Comment != nil && *e.Comment != "" {
			s += "=" + *e.Comment
		}
		shown = append(shown, s)
	}
	return strings.Join(shown, " | ")
}

func utf16(ascii string) string {
	return "\xff\xfe" + strings.Join(strings.Split(ascii, ""), "\x00") + "\x00"
}

const (
	office = "198.51.100.0/24"
	home   = "192.0.2.7/32"
	three  = "198.51.100.8/31 | 198.51.100.10/32"
)

var accepted = []acceptedFile{
	// Lines and comments.
	{"\n  198.51.100.0/24\n\n\t192.0.2.7", office + " | " + home},
	{"# top\n; more\n// and more\n198.51.100.0/24 # office\n2001:db8:a::/48 ; vpn\n192.0.2.7//home", office + "=office | 2001:db8:a::/48=vpn | " + home + "=home"},
	{"192.0.2.7#was 192.0.2.8, no", home + "=was 192.0.2.8, no"},
	{"192.0.2.7 ; 192.0.2.8 is gone", home + "=192.0.2.8 is gone"},
	{"192.0.2.7; was 192.0.2.8", home + "=was 192.0.2.8"},
	{`192.0.2.7 # "the 19" rack`, home + `="the 19" rack`},
	{`192.0.2.7 # "home"`, home + `="home"`},
	{"192.0.2.7 Home office", home + "=Home office"},
	{"192.0.2.7 - home", home + "=- home"},
	{"# 203.0.113.9\n#disabled for now\n#disabled 192.0.2.7 # home", "!" + home + "=home"},
	// Encodings.
	{"\ufeff198.51.100.0/24\r\n\ufeff192.0.2.7\r\n", office + " | " + home},
	{utf16("198.51.100.0/24 # office\r\n"), office + "=office"},
	{"198.51.100.0/24 # caf\xe9", office + "=café"},
	{"\u00a0198.51.100.0/24\u00a0# office\n192.0.2.7\xa0\n\u200b", office + "=office | " + home},
	// Blocks.
	{"198.51.100.0/24, 192.0.2.7", office + " | " + home},
	{"198.51.100.0/24 192.0.2.7\t2001:DB8::1, # all", office + "=all | " + home + "=all | 2001:db8::1/128=all"},
	{"198.51.100.7/24", office},
	{"198.51.100.8-198.51.100.10", three},
	{"198.51.100.8 - 198.51.100.10", three},
	{"198.51.100.8\u00a0–\u00a0198.51.100.10, 192.0.2.7", three + " | " + home},
	{"fd00::1-fd00::3", "fd00::1/128 | fd00::2/127"},
	{"0.0.0.0-255.255.255.255", "0.0.0.0/0"},
	{"198.51.100.0/255.255.255.0", office},
	{"::ffff:198.51.100.0/120", office},
	{"0.0.0.0/0\nfc00::/7\n::/0\n10.1.2.3/8", "0.0.0.0/0 | fc00::/7 | ::/0 | 10.0.0.0/8"},
	// Tables with no header.
	{"198.51.100.0/24,Office\n192.0.2.7;Home\n,,\n", office + "=Office | " + home + "=Home"},
	{"198.51.100.0/24\tOffice\t\n192.0.2.7,21.12.2026 12:30:00", office + "=Office | " + home + "=21.12.2026 12:30:00"},
	{"\"198.51.100.0/24\",\"Office, \"\"main\"\"\"\n192.0.2.7,\"two\nlines\"", office + `=Office, "main" | ` + home + "=two\nlines"},
	{`"198.51.100.0/24", "192.0.2.7"`, office + " | " + home},
	{"198.51.100.0/24,Building 2.1 (v1.2.3)", office + "=Building 2.1 (v1.2.3)"},
	// Tables with one.
	{"cidrBlock,comments,enabled\n198.51.100.0/24,Office,TRUE\n192.0.2.7,,no\n", office + "=Office | !" + home},
	{"IP;Description\n198.51.100.0/24;Office, main\n;\n", office + "=Office, main"},
	{"Our networks, 2026\n\nEnabled\tCIDR Block\tNotes\n1\t198.51.100.0/24\t\n0\t192.0.2.7\tHome", office + " | !" + home + "=Home"},
	{"sep=;\nNetwork;Production\nExported;21.12.2026\nName;IP address\nOffice;198.51.100.0/24\n;192.0.2.7", office + "=Office | " + home},
	{"Network,CIDR\nOffice,198.51.100.0/24", office},
	{"IP addresses\n198.51.100.0/24 # office", office + "=office"},
	{"ip,comment\n# old\n192.0.2.7,the 19\" rack\nip,comment\n", home + `=the 19" rack`},
	{"ip, comment, enabled,\n\"198.51.100.0/24, 192.0.2.7\", \"a, b\" , yes,", office + "=a, b | " + home + "=a, b"},
	{"Address,Netmask\n198.51.100.0,255.255.255.0\n192.0.2.7,32", office + " | " + home},
	{"id,range\n1,198.51.100.8 - 198.51.100.10", three},
	{"#TYPE System.Object\n\"cidrBlockId\",\"cidrBlock\",\"enabled\"\n\"4\",\"192.0.2.7\",\"False\"", "!" + home},
	{"ip,comment\n192.0.2.7,'=1+1", home + "==1+1"},
	// JSON.
	{`[{"cidrBlockId":1,"cidrBlock":"198.51.100.7/24","enabled":true,"comments":"Office","actions":{"edit":true}},
	  {"cidrBlock":"192.0.2.7","enabled":false,"comments":null}]`, office + "=Office | !" + home},
	{utf16("// exported\r\n[ {\"cidrBlock\":\"192.0.2.7\",\"enabled\":true} ]\r\n"), home},
}

type acceptedFile struct{ file, want string }

func TestAccepted(t *testing.T) {
	for _, tt := range slices.Concat(accepted, acceptedExports, acceptedChanging) {
		if entries, err := parse(tt.file); err != nil || show(entries) != tt.want {
			t.Errorf("%q:\n got %q, %v\nwant %q", tt.file, show(entries), err, tt.want)
		}
	}
}

type refusedFile struct{ file, place, says string }

var refused = []refusedFile{
	{"203.0.113.9 exception", "list:1:", "only admits"},
	{"203.0.113.9 except", "list:1:", "only admits"},
	{"203.0.113.9\tEXCLUDE", "list:1:", "only admits"},
	{"203.0.113.9 ignore this", "list:1:", "only admits"},
	{"203.0.113.9 550 go away", "list:1:", "only admits"},
	{"203.0.113.9 450", "list:1:", "only admits"},
	{"203.0.113.9 530 5.7.0 not you", "list:1:", "only admits"},
	{"203.0.113.0/24\n203.0.113.9 nomatch", "list:2:", "only admits"},
	{"203.0.113.9 timeout 0 nomatch comment \"Ann\"", "list:1:", "only admits"},
	{"192.0.2.7\n198.051.100.7", "list:2:", "leading zeros"},
	{"198.51.100.0/33", "list:1:", "0 to 32"},
	{"office.example\n192.0.2.7", "list:1:", "dns:office."},
	{"vpn-1.example", "list:1:", `"vpn-1.example"`},
	{"office.net\n192.0.2.7", "list:1:", "dns:office."},
	{"Where;What\nOffice;192.0.2.7", "list:1:", "names the column of blocks"},
	{"198.51.100.*", "list:1:", "wildcard"},
	{"198.51.100.0/2", "list:1:", "192.0.0.0/2 if all of that is meant"},
	{"2001:db8:a::/4", "list:1:", "very wide"},
	{"::ffff:198.51.100.0/98", "list:1:", "very wide"},
	{"198.51.100.0/192.0.0.0", "list:1:", "very wide"},
	{"198.51.100.0/", "list:1:", "bad length"},
	{"198.51.100.0/0.0.0.255", "list:1:", "bad netmask"},
	{"198.51.100.0 255.255.255.0", "list:1:", "looks like a mask"},
	{"198.51.100.0 /24", "list:1:", `"/24"`},
	{"198.51.100.0 / 24", "list:1:", "part of one"},
	{"198.51.100.0,24", "list:1:", "part of one"},
	{"198.51.100.8-10", "list:1:", "whole address at each end"},
	{"198.51.100.8-", "list:1:", "whole address at each end"},
	{"198.51.100.9-198.51.100.8", "list:1:", "backwards"},
	{"198.51.100.8-2001:db8::1", "list:1:", "mixes"},
	{"198.51.100.0/24-198.51.101.0/24", "list:1:", "runs between addresses"},
	{"198.51.100.8 to 198.51.100.10", "list:1:", "looks like an address"},
	{"192.0.2.7,Office,revoked", "list:1:", "looks like a value of"},
	{"IP,Status\n192.0.2.7,Expired", "list:2:", "may say whether the block is enabled"},
	{"192.0.2.7:8080", "list:1:", "not an address"},
	{"fe80::1%eth0", "list:1:", "interface"},
	{"192.0.2.7;192.0.2.8", "list:1:", "looks like an address"},
	{"198.51.100.0/24,192.0.2", "list:1:", `"192.0.2"`},
	{"198.51.100.0/24,192.0.2.300", "list:1:", `"192.0.2.300"`},
	{"198.51.100.0/24,l92.0.2.7", "list:1:", `"l92.0.2.7"`},
	{"198.51.100.0/24,2001:db8:a:/48", "list:1:", "not an address"},
	{"198.51.100.0/24,Office,192.0.2.7", "list:1:", "looks like an address"},
	{"198.51.100.0/24,false", "list:1:", `value of "enabled"`},
	{"198.51.100.0/24;Office;No", "list:1:", `value of "enabled"`},
	{"198.51.100.0/24,Office #2,false", "list:1:", `value of "enabled"`},
	{"198.51.100.0/24,#2,false", "list:1:", `value of "enabled"`},
	{`"198.51.100.0/24","Office","0"`, "list:1:", `value of "enabled"`},
	{"198.051.100.7\nip,comment\n192.0.2.7,Home", "list:1:", "leading zeros"},
	{"ip,comment\noffice.example,Office\n192.0.2.7,Home", "list:2:", "dns:office."},
	{"ip,enabled\n192.0.2.7,maybe", "list:2:", "true or false"},
	{"ip,comment,enabled\n192.0.2.7,false", "list:2:", `nothing under "enabled"`},
	{"ip,comment\n192.0.2.7,Home,false", "list:2:", "more cells"},
	{"ip,comment\n192.0.2.7,\"a\nb\"\n,Office", "list:4:", `nothing under "ip"`},
	{"ip,comment\n192.0.2.7,\"Home\n192.0.2.8,Cabin\n", "list:2:", "quote is not closed"},
	{"ip,status\n192.0.2.7,inactive", "list:2:", `name that column "enabled"`},
	{"ip,disabled\n192.0.2.7,1", "list:", `"disabled"`},
	{"ip,enabled,active\n192.0.2.7,1,0", "list:1:", "remove one"},
	{"ipv4,ipv6\n192.0.2.7,2001:db8::1", "list:1:", "which one column"},
	{"name,ip\nHome,192.0.2.7\n#old,192.0.2.8", "list:3:", "a row or a comment"},
	{"```csv\nip\n192.0.2.7\n```", "list:1:", "code fence"},
	{"[\n{\"cidrBlock\":\"192.0.2.7\",\"enabled\":true},\n{\"cidrBlock\":\"192.0.2.8\"}]", "list:3:", `no "enabled"`},
	{`[{"cidrBlock":"192.0.2.7","enabled":"false"}]`, "list:1:", "wrong type"},
	{`{"cidrBlock":"192.0.2.7","enabled":true}`, "list:1:", "not an array"},
	{`[{"cidrBlock":"192.0.2.7","enabled":true}`, "list:1:", "cut short"},
	{"[{\"cidrBlock\":\"192.0.2.7\",\"enabled\":true},\n{\"cidrBl", "list:2:", "cut short"},
	{"[{\"cidrBlock\":\"192.0.2.7\",\"enabled\":true}]\n[]", "list:2:", "text follows"},
	{"", "list holds no block", ""},
	{"# none\n\n", "list holds no block", ""},
	{"cidrBlock,enabled\n", "list holds no block", ""},
	{"[]", "list holds no block", ""},
}

func TestRefused(t *testing.T) {
	for _, tt := range slices.Concat(refused, refusedExports, refusedChanging) {
		entries, err := parse(tt.file)
		if err == nil || !strings.HasPrefix(err.Error(), tt.place) || !strings.Contains(err.Error(), tt.says) {
			t.Errorf("%q:\n got %q, %v\nwant %s … %s", tt.file, show(entries), err, tt.place, tt.says)
		}
	}
}

func TestProblemsComeTogetherAndBounded(t *testing.T) {
	_, err := parse("a\n192.0.2.7\n" + strings.Repeat(strings.Repeat("b", 1000)+"\n", 1000))
	lines := strings.Split(err.Error(), "\n")
	if len(lines) != 51 || !strings.HasPrefix(lines[1], "list:3:") || !strings.Contains(lines[50], "more problems") || len(err.Error()) > 20_000 {
		t.Errorf("got %d lines:\n%.1000s", len(lines), err)
	}
}

func TestBlockLimit(t *testing.T) {
	full, count := strings.Repeat("::1\n", matcher.MaxBlocks), 0
	err := listfile.Scan(listfile.Source, "list", full+"::1\n::1\n", func(listfile.Entry) { count++ })
	if count != matcher.MaxBlocks || err == nil || err.Error() != "list:2000001: the list passes the limit of 2000000 blocks: merge neighbouring blocks" {
		t.Errorf("got %d blocks and %v", count, err)
	}
}

func TestReadKeepsEnabledEntriesOnly(t *testing.T) {
	c, err := listfile.Read(listfile.Source, "list", "ip,enabled\n192.0.2.7,no\ndns:home.example,no")
	if err != nil || c.Blocks == nil || len(c.Blocks) != 0 || len(c.Changing) != 0 {
		t.Errorf("got %#v, %v", c, err)
	}
}

func TestWhatEachKindMayHold(t *testing.T) {
	for _, tt := range []struct {
		kind       listfile.Kind
		text, says string // says is empty for a text that is read
	}{
		{listfile.Included, "", ""},
		{listfile.Included, "# none today\n", ""},
		{listfile.Included, "[]", ""},
		{listfile.Included, "dns:home.example", ""},
		{listfile.Included, "file:more.txt", "cannot name a file"},
		{listfile.Feed, `["192.0.2.7"]`, ""},
		{listfile.Feed, "192.0.2.7 expires=2027-01-05", ""},
		{listfile.Feed, "", "holds no block"},
		{listfile.Feed, "dns:home.example", "a feed may not hold"},
		{listfile.Feed, `["dns:home.example"]`, "a feed may not hold"},
		{listfile.Feed, "ip,comment\ndns:home.example,Home", "a feed may not hold"},
		{listfile.Feed, "https://ann:secret@lists.example/?key=secret", "cannot name a file or a URL"},
		{listfile.Feed, "\n<!DOCTYPE html>\n<pre>\nip\n192.0.2.7\n", "list:2: this is a web page"},
		{listfile.Feed, "198.51.100.0/242001:db8::/32", "bad length"},
	} {
		_, err := listfile.Read(tt.kind, "list", tt.text)
		if (err == nil) != (tt.says == "") || err != nil && (!strings.Contains(err.Error(), tt.says) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%q: got %v, want %q", tt.text, err, tt.says)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	for _, form := range []struct{ name, head, row, tail string }{
		{"plain", "", "%s\n", ""},
		{"comments", "", "%s # Head office\n", ""},
		{"csv", "cidrBlock,comments,enabled\n", "%s,Head office,true\n", ""},
		{"json", "[", `{"cidrBlock":"%s","enabled":true,"comments":"Head office","createdBy":"ann"},`, `"::1"]`},
	} {
		const blocks = 100_000
		text := []byte(form.head)
		for i := range blocks {
			text = fmt.Appendf(text, form.row, fmt.Sprintf("10.%d.%d.%d/32", i>>16, i>>8&0xff, i&0xff))
		}
		file := string(text) + form.tail
		b.Run(form.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if c, err := listfile.Read(listfile.Source, "list", file); err != nil || len(c.Blocks) < blocks {
					b.Fatal(len(c.Blocks), err)
				}
			}
		})
	}
}
