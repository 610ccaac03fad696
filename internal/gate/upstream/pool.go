package upstream

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/socket"
	"github.com/logingate/logingate/internal/base/textfile"
)

const (
	idleTimeout  = 90 * time.Second
	maxIdleConns = 1024
	sweepEvery   = time.Second

	connectTimeout = 10 * time.Second // for each of connecting and the TLS handshake
	silenceTimeout = 10 * time.Second // before an HTTP/2 connection is pinged, and for the answer

	// After an upstream has sent stray bytes, its connections must for waryFor
	// stay quiet for waryRest before each use, since more may come a little late.
	waryFor  = time.Minute
	waryRest = 100 * time.Millisecond
)

// Config says how to reach an upstream.
type Config struct {
	Address    Address
	CAFile     string // trusted in place of the system's roots, if set
	ServerName string // the name that the certificate must have, if not Address's
}

// A Pool holds the connections to one upstream. Proxies may share it, and it
// may outlive them.
type Pool struct {
	address  Address
	tls      *tls.Config
	patience time.Duration // silenceTimeout, but in tests

	mu       sync.Mutex
	idle     []*conn // HTTP/1, from the longest idle to the shortest
	http2    []*sharedConn
	closed   bool
	sweeping bool // a sweep is due

	// An upstream may close an idle connection just as a request is written to it.
	// A request that cannot be repeated avoids that race: it takes no connection
	// that has been idle for safeAge, which is half of what the upstream has been
	// seen to allow. It is zero until a connection has outlasted a sweep.
	safeAge   time.Duration
	waryUntil time.Time

	private    map[context.Context]*conn // those that are signed in, by Visitor.Conn; nil while in use
	hasPrivate atomic.Bool
}

// NewPool reads the CA file, which is all that can fail. It starts nothing until
// there is a request, so a pool that was never used need not be closed.
func NewPool(cfg Config) (*Pool, error) {
	roots, err := textfile.ReadCAs(cfg.CAFile)
	if err != nil {
		return nil, err
	}
	secure := &tls.Config{RootCAs: roots, ServerName: cmp.Or(cfg.ServerName, cfg.Address.hostname())}
	return &Pool{address: cfg.Address, tls: secure, patience: silenceTimeout, private: make(map[context.Context]*conn)}, nil
}

// Address returns where the upstream is.
func (p *Pool) Address() Address { return p.address }

// Same reports whether p can stand in for other: both reach the same upstream,
// and ask for the same name and issuers in its certificate.
func (p *Pool) Same(other *Pool) bool {
	return p.address == other.address && p.tls.ServerName == other.tls.ServerName && p.tls.RootCAs.Equal(other.tls.RootCAs)
}

// Close closes the pool's connections as they fall idle. It cuts no request.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	p.sweep()
}

// dial returns a new socket, any TLS over it, and whether the upstream expects HTTP/2.
func (p *Pool) dial(request context.Context, speaks protocols) (raw *socket.Conn, stream net.Conn, isHTTP2 bool, err error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	defer time.AfterFunc(watchAfter, func() { context.AfterFunc(request, cancel) }).Stop()

	network, addr := p.address.dialAddress()
	c, err := (&net.Dialer{Timeout: connectTimeout}).DialContext(ctx, network, addr)
	if err != nil {
		return nil, nil, false, err
	}
	if raw = socket.New(c); !p.address.IsTLS() {
		return raw, raw, !speaks.http1, nil
	}
	cfg := p.tls.Clone()
	if speaks.http2 {
		cfg.NextProtos = []string{"h2", "http/1.1"}
	}
	limited, stop := context.WithTimeout(ctx, connectTimeout)
	defer stop()
	secure := tls.Client(raw, cfg)
	if err := secure.HandshakeContext(limited); err != nil {
		raw.Close()
		return nil, nil, false, err
	}
	return raw, secure, secure.ConnectionState().NegotiatedProtocol == "h2", nil
}

// take returns an idle HTTP/1 connection that is not too old for a request, or nil.
func (p *Pool) take(repeatable bool) *conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	i, minAge := len(p.idle)-1, time.Duration(0)
	if !p.waryUntil.IsZero() && time.Now().Before(p.waryUntil) {
		i, minAge = 0, waryRest
	}
	c := p.idle[i]
	age := time.Since(c.idleSince)
	unfit := age >= p.safeAge && !repeatable
	// The last connection stays, for a sweep to learn from.
	if age < minAge || unfit && len(p.idle) == 1 {
		return nil
	}
	p.idle = slices.Delete(p.idle, i, i+1)
	if unfit || age >= c.keepFor {
		c.close() // a new one takes its place, so the pool does not grow
		return nil
	}
	return c
}

// put makes c idle.
func (p *Pool) put(c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle) == maxIdleConns {
		c.close()
		return
	}
	p.idle = append(p.idle, c)
	p.planSweep()
}

// learn notes what the upstream has done to c, which was idle.
func (p *Pool) learn(c *conn, state idleState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.learnLocked(c, state)
}

func (p *Pool) learnLocked(c *conn, state idleState) {
	switch state {
	case quiet:
		p.safeAge = max(p.safeAge, c.survived/2)
	case hungUp:
		p.safeAge = min(p.safeAge, c.survived/2)
	case strayBytes:
		p.waryUntil = time.Now().Add(waryFor)
	}
}

func (p *Pool) planSweep() {
	if !p.sweeping && len(p.idle)+len(p.http2) > 0 {
		p.sweeping = true
		time.AfterFunc(sweepEvery, func() {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.sweeping = false
			p.sweep()
			p.planSweep()
		})
	}
}

// sweep closes the idle connections that are of no more use, and learns from the
// rest how long the upstream keeps one.
func (p *Pool) sweep() {
	p.idle = slices.DeleteFunc(p.idle, func(c *conn) bool {
		age, state := time.Since(c.idleSince), quiet
		if age >= sweepEvery {
			if state = c.probe(); state == quiet {
				c.survived = age
			}
			p.learnLocked(c, state)
		}
		spent := p.closed || state != quiet || age >= c.keepFor
		if spent {
			c.close()
		}
		return spent
	})
	p.http2 = slices.DeleteFunc(p.http2, func(c *sharedConn) bool {
		if c.Err() == nil && c.dead(p.patience) {
			c.log.Warn("the upstream's HTTP/2 connection went silent, and was closed", zap.Stringer("upstream", p.address))
			c.socket.Close()
			return true
		}
		spent := c.InFlight() == 0 && (p.closed || c.retired || c.Err() != nil || time.Since(c.lastUsed) >= idleTimeout)
		if spent {
			c.Close()
		}
		return spent
	})
}

// reserveHTTP2 returns a connection with room reserved for one request, or nil.
func (p *Pool) reserveHTTP2() *sharedConn {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.http2 {
		if !c.retired && c.Reserve() == nil {
			c.use()
			return c
		}
	}
	return nil
}

func (p *Pool) addHTTP2(c *sharedConn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c.use()
	p.http2 = append(p.http2, c)
	p.planSweep()
}

// takePrivate returns the connection that v has signed in, or nil.
func (p *Pool) takePrivate(v Visitor) *conn {
	if !p.hasPrivate.Load() {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.private[v.Conn]
	if c == nil || c.owner != v {
		return nil
	}
	p.private[v.Conn] = nil
	return c
}

// putPrivate keeps c for v until v's connection ends, or closes it if v is not known.
func (p *Pool) putPrivate(c *conn, v Visitor) {
	if v.Conn == nil || !v.Client.IsValid() {
		c.close()
		return
	}
	c.owner = v
	p.hasPrivate.Store(true)

	p.mu.Lock()
	defer p.mu.Unlock()
	if old, known := p.private[v.Conn]; !known {
		context.AfterFunc(v.Conn, func() { p.dropPrivate(v) })
	} else if old != nil {
		old.close() // another client's, behind the same front proxy
	}
	p.private[v.Conn] = c
}

func (p *Pool) dropPrivate(v Visitor) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c := p.private[v.Conn]; c != nil {
		c.close()
	}
	delete(p.private, v.Conn)
}
