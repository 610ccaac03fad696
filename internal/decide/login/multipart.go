package login

import (
	"regexp"
	"strings"
)

// PHP and others read multipart far more loosely than mime/multipart does, each
// in its own way. So only a body that all of them must read alike, as browsers
// and HTTP libraries write it, can be called free of a field.
var (
	multipartType = regexp.MustCompile(`^(?i:multipart/[a-z-]+) *;` +
		`(?: *(?i:charset)="?[\w-]+"? *;)? *boundary=("?)([\w()+./:=?-]{1,70})("?)(?: *; *(?i:charset)="?[\w-]+"?)?$`)

	disposition = regexp.MustCompile(`^(?i:form-data); ?(?i:name)=(?:"([^"\\;]*)"|([\w.\[\]-]+))` +
		`((?:; ?(?i:filename)=(?:"(?:[^"\\]|\\[^"\\])*"|[\w.-]+))?(?:; ?(?i:filename)\*=(?i:utf-8)''[\w.%-]+)?)$`)

	// A part of such a type, as a browser gives a .mht file, has no parts that a backend could find.
	noBoundary = regexp.MustCompile(`^multipart/[a-z-]+$`)

	// A second name, or a header that could hold one, hidden in a file's name.
	hiddenName = regexp.MustCompile(`(?i);\s*name\s*[=*]|content-(disposition|id)\s*:`)

	// What the loosest parsers take for a name, with no ";" before it.
	looseName = regexp.MustCompile(`(?i)\bname\s*=\s*'?([^\s"';]*)`)
)

// searchMultipart shows s each part of a strictly regular multipart body.
func searchMultipart(contentType string, data []byte, s fieldReader) error {
	m := multipartType.FindStringSubmatch(contentType)
	if m == nil || m[1] != m[3] || strings.Count(strings.ToLower(contentType), "boundary=") != 1 ||
		strings.Index(contentType, "boundary") != strings.Index(contentType, "boundary=") {
		return errMultipart
	}
	// Wherever the delimiter stands, some backend takes it for one. So each
	// must be on a line of its own, with nothing before the first or after the last.
	delimiter := "--" + m[2]
	before, rest, ok := strings.Cut(string(data), delimiter)
	if !ok || before != "" && before != "\r\n" {
		return errMultipart
	}
	for rest != "--" && rest != "--\r\n" {
		var part string
		part, rest, ok = strings.Cut(rest, delimiter)
		if !ok || len(part) < 4 || !strings.HasPrefix(part, "\r\n") || !strings.HasSuffix(part, "\r\n") {
			return errMultipart
		}
		if err := searchPart(part[2:len(part)-2], s); err != nil {
			return err
		}
	}
	return nil
}

// searchPart shows s one part. A file counts too: to some backends, one with an
// empty name is a field.
func searchPart(part string, s fieldReader) error {
	head, value, ok := strings.Cut(part, "\r\n\r\n")
	if !ok {
		return errMultipart
	}
	var name string
	var named, isFile, oddCharset bool
	for line := range strings.SplitSeq(head, "\r\n") {
		key, text, ok := strings.Cut(line, ":")
		// PHP breaks a line that outgrows its buffer of 5 KiB in two.
		if !ok || len(line) > 4<<10 || strings.ContainsFunc(line, isControl) {
			return errMultipart
		}
		text = strings.TrimLeft(text, " ")
		switch strings.ToLower(key) {
		case "content-disposition":
			m := disposition.FindStringSubmatch(text)
			if m == nil || named || hiddenName.MatchString(m[1]+" "+m[3]) || strings.Contains(m[1], "=?") {
				return errMultipart
			}
			for _, loose := range looseName.FindAllStringSubmatch(m[1]+" "+m[3], -1) {
				s.see(newFieldName(loose[1]), value)
			}
			name, named, isFile = m[1]+m[2], true, len(m[3]) > len(`; filename=""`)
		case "content-type":
			nests := strings.Contains(strings.ToLower(text), "multipart/") && !noBoundary.MatchString(text)
			if nests || hiddenName.MatchString(text) || looseName.MatchString(text) {
				return errMultipart
			}
			oddCharset = oddCharset || hasOddCharset(text)
		case "content-transfer-encoding":
			if text != "binary" && text != "8bit" && text != "7bit" {
				return errMultipart
			}
		case "content-length":
			if strings.Trim(text, "0123456789") != "" {
				return errMultipart
			}
		default:
			return errMultipart
		}
	}
	if !named {
		return errMultipart
	}
	s.see(newFieldName(name), value)
	if decoded := formDecode(name); decoded != name {
		s.see(newFieldName(decoded), value)
	}
	if oddCharset && !isFile || name == "_charset_" && hasOddCharset("charset="+value) {
		return errCharset
	}
	return nil
}
