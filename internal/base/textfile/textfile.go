// Package textfile reads text as editors, shells and spreadsheets save it.
package textfile

import (
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Read returns the text of the file at path, as [Decode] gives it. It refuses
// a file of more than limit bytes, which is a whole number of MiB.
func Read(path string, limit int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, _, err := ReadFrom(file, limit)
	return text, err
}

// ReadFrom is [Read] for a file that is open. It also reports whether it had to
// guess that some bytes are Windows-1252, which may be another code page's.
func ReadFrom(file *os.File, limit int64) (text string, guessed bool, err error) {
	info, err := file.Stat()
	if err != nil {
		return "", false, err
	}
	if info.IsDir() {
		return "", false, fmt.Errorf("%s is a folder: name the file in it", file.Name())
	}
	size := info.Size()
	var raw strings.Builder
	if size <= limit {
		raw.Grow(int(size))
		if size, err = io.Copy(&raw, io.LimitReader(file, limit+1)); err != nil {
			return "", false, err
		}
	}
	if size > limit {
		return "", false, fmt.Errorf("%s is over the limit of %d MiB: check that it is the right file", file.Name(), limit>>20)
	}
	text, guessed, err = decode(raw.String())
	if err != nil {
		return "", false, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return text, guessed, nil
}

// Decode turns a file's bytes into UTF-8 with "\n" line ends and no byte-order
// mark. It knows UTF-16, and reads any byte that is not UTF-8 as Windows-1252.
func Decode(raw string) (string, error) {
	text, _, err := decode(raw)
	return text, err
}

func decode(raw string) (text string, guessed bool, err error) {
	if strings.HasPrefix(raw, "PK\x03\x04") || strings.HasPrefix(raw, "\xd0\xcf\x11\xe0") {
		return "", false, errors.New("this is a workbook or an archive, not text: save it as CSV")
	}
	for _, magic := range []string{"\x1f\x8b", "BZh91AY&SY", "\xfd7zXZ\x00", "\x28\xb5\x2f\xfd"} { // gzip, bzip2, xz and zstd
		if strings.HasPrefix(raw, magic) {
			return "", false, errors.New("this is a compressed file, such as gzip makes, not text: unpack it, or have its server send Content-Encoding: gzip")
		}
	}
	if text, err = fromUTF16(raw); err != nil {
		return "", false, err
	}
	if guessed = !utf8.ValidString(text); guessed {
		text = fromWindows1252(text)
	}
	text = strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), "\r\n", "\n")
	return strings.ReplaceAll(text, "\r", "\n"), guessed, nil
}

// fromUTF16 decodes raw if it opens with the mark of UTF-16, or with two
// letters of ASCII in UTF-16.
func fromUTF16(raw string) (string, error) {
	zerosAt := func(i, j int) bool { return len(raw) >= 4 && raw[i] == 0 && raw[j] == 0 && raw[1-i] != 0 }
	var order unicode.Endianness
	switch {
	case strings.HasPrefix(raw, "\xff\xfe\x00\x00"), strings.HasPrefix(raw, "\x00\x00\xfe\xff"):
		return "", errors.New("the text is in UTF-32: save it as UTF-8")
	case strings.HasPrefix(raw, "\xff\xfe"), zerosAt(1, 3):
		order = unicode.LittleEndian
	case strings.HasPrefix(raw, "\xfe\xff"), zerosAt(0, 2):
		order = unicode.BigEndian
	default:
		return raw, nil
	}
	if len(raw)%2 != 0 {
		return "", errors.New("the text is UTF-16 that was cut short, or added to in another encoding: save it as UTF-8")
	}
	return unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().String(raw)
}

// fromWindows1252 goes byte by byte, since a file that two editors have saved
// may hold both encodings.
func fromWindows1252(raw string) string {
	var text strings.Builder
	text.Grow(len(raw))
	for raw != "" {
		r, size := utf8.DecodeRuneInString(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return text.String()
}

// IsBlank reports whether r leaves no mark on the page: a space of any width,
// or an invisible character that pasting and joining files leave behind.
func IsBlank(r rune) bool {
	switch r {
	case ' ', '\t', '\n', '\v', '\f', '\u00a0', '\u202f', '\u2060', '\u3000', '\ufeff':
		return true
	}
	return '\u2000' <= r && r <= '\u200f' || '\u202a' <= r && r <= '\u202c'
}

// Trim returns s without blanks at either end.
func Trim(s string) string { return strings.TrimFunc(s, IsBlank) }

// ExpandHome replaces a leading ~ in path with the home folder.
func ExpandHome(path string) (string, error) {
	if path != "~" && !strings.HasPrefix(filepath.ToSlash(path), "~/") {
		return path, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("%w: write the whole path in place of ~", err)
	}
	return filepath.Join(home, path[1:]), nil
}

const maxCABytes = 4 << 20

// ReadCAs returns the certificates in the PEM file at path, which may start
// with ~. For an empty path it returns nil, which stands for the system's roots.
func ReadCAs(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	path, err := ExpandHome(path)
	if err != nil {
		return nil, err
	}
	pem, err := Read(path, maxCABytes)
	if err != nil {
		return nil, fmt.Errorf("reading the CA file: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM([]byte(pem)) {
		return nil, fmt.Errorf("the CA file %s holds no certificate in PEM form: name the server's certificate, or its issuer's", path)
	}
	return roots, nil
}
