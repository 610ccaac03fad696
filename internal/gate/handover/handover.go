// Package handover passes a running gate's listeners to a new process.
//
// The old gate starts the binary anew with the sockets and two pipes, over
// which three messages go, each a line of JSON: the old gate's offer, the new
// one's answer once it is ready, and the old one's go-ahead. Only then does the
// new gate accept, so until then it can be ended with no loss.
//
// The old gate then goes on reading its pipe, because it still has connections.
// The newest gate holds the pipes of all gates before it, and writes to each
// when it has read the config. The end of a pipe tells an old gate that no one
// will do so again.
//
// Gates of different releases speak to each other here: add to the messages, and
// change nothing in them.
package handover

import "net"

// variable tells a new process that it has a predecessor. It stands outside
// the names that the config reads.
const variable = "_LOGINGATE_HANDOVER"

// The descriptors of the new process.
const (
	fromOldFD = iota + 3
	toOldFD
	firstListenerFD
)

// A Listener is a socket, with the setting that opened it.
type Listener struct {
	net.Listener `json:"-"`

	Key     string `json:"key"`
	Address string `json:"address"` // as in the config, so perhaps with port 0
}

// An Offer is what the old gate has.
type Offer struct {
	Listeners []Listener `json:"listeners"`
	HasList   bool       `json:"has_list"`
	Parts     []string   `json:"parts"` // the parts of the list that have answered

	// Pipes counts the old gates that wait to hear of reloads: the one that makes
	// the offer, and those before it, whose pipes come after the listeners. It is
	// 0 from a release that expects SIGHUP instead.
	Pipes int `json:"pipes"`
}

type answer struct {
	Error string   `json:"error,omitempty"`
	Took  []string `json:"took"` // the keys of the offer's listeners

	KeepsPipes bool `json:"keeps_pipes"` // false from a release that closes its pipe at once
}

type goAhead struct {
	Reload bool `json:"reload"` // the config has changed since the offer
}

// reloaded tells an old gate to read the config again.
type reloaded struct{}

// ownPath says whether closing l removes its path, if it is a Unix socket.
func ownPath(l net.Listener, own bool) {
	if unix, ok := l.(*net.UnixListener); ok {
		unix.SetUnlinkOnClose(own)
	}
}
