package certs

import (
	"cmp"
	"crypto/x509"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/logingate/logingate/internal/base/server"
)

// A Status tells of one name's certificate from one source.
type Status struct {
	Name    string
	File    string    // from tls.cert_file, or empty for ACME
	Expires time.Time // zero if there is no certificate yet
	Err     error     // why the last order failed, or the certificate is out of date
}

// Status returns one for each name in each file and for each that is ordered,
// sorted by name.
func (m *Manager) Status() []Status {
	var all []Status
	now := m.current.Load()
	for file, leaf := range now.files.Leaves {
		for _, name := range namesOf(leaf) {
			all = append(all, Status{Name: name, File: file, Expires: leaf.NotAfter, Err: server.CheckDates(leaf)})
		}
	}
	for _, h := range now.hosts {
		if now.files.Covers(h.name) {
			continue
		}
		s := Status{Name: h.name}
		if cert := h.cert.Load(); cert != nil {
			s.Expires = cert.Leaf.NotAfter
		}
		if err := h.failure.Load(); err != nil {
			s.Err = *err
		}
		all = append(all, s)
	}
	slices.SortStableFunc(all, func(a, b Status) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

func namesOf(leaf *x509.Certificate) []string {
	var names []string
	for _, name := range leaf.DNSNames {
		names = append(names, strings.ToLower(name))
	}
	for _, addr := range leaf.IPAddresses {
		names = append(names, addr.String())
	}
	if names == nil {
		return []string{strings.ToValidUTF8(leaf.Subject.CommonName, "?")}
	}
	return names
}

var (
	expiryMetric = prometheus.NewDesc("logingate_certificate_expiry_timestamp_seconds",
		"When the name's certificate expires, or 0 if there is none yet. Of several files, the last to expire.", []string{"name"}, nil)
	failingMetric = prometheus.NewDesc("logingate_certificate_failing",
		"1 if the last order for the name failed, or a file for it is out of date, and otherwise 0.", []string{"name"}, nil)
)

// Describe implements [prometheus.Collector].
func (m *Manager) Describe(out chan<- *prometheus.Desc) {
	out <- expiryMetric
	out <- failingMetric
}

// Collect implements [prometheus.Collector].
func (m *Manager) Collect(out chan<- prometheus.Metric) {
	expiry, failing := map[string]int64{}, map[string]float64{}
	for _, s := range m.Status() {
		expiry[s.Name] = max(expiry[s.Name], s.Expires.Unix())
		if s.Err != nil {
			failing[s.Name] = 1
		}
	}
	for name, at := range expiry {
		out <- prometheus.MustNewConstMetric(expiryMetric, prometheus.GaugeValue, float64(at), name)
		out <- prometheus.MustNewConstMetric(failingMetric, prometheus.GaugeValue, failing[name], name)
	}
}
