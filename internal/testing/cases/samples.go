package cases

import "strings"

// Samples parses requests that are written one a line, as a preset's samples
// are, and puts base before each target.
func Samples(base, lines string, want Kind) []Request {
	var requests []Request
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		start, rest, _ := strings.Cut(line, "|")
		header, body, _ := strings.Cut(rest, "|")
		method, target, _ := strings.Cut(strings.TrimSpace(start), " ")
		req := Request{Want: want, Method: method, Target: base + target, Body: strings.TrimSpace(body)}
		if header = strings.TrimSpace(header); header != "" {
			req = req.With(header)
		}
		if req.Body != "" && !strings.HasPrefix(header, "Content-Type") {
			req = req.With(form)
		}
		requests = append(requests, req)
	}
	return requests
}
