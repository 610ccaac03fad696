package sync

import (
	"context"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// A Source says what the list is. [File] and [Akamai] return one, and a program
// can bring its own. If that is a [fmt.Stringer], its string names it in logs
// and in the cache file, and must hold no secret; otherwise its type does.
type Source interface {
	// Fetch returns the whole list, or an error, which leaves the last good
	// list in force. So does a panic, and so does a call that outlives its
	// context, which has a deadline. Only such a call can overlap the next.
	//
	// A list whose switch is on and whose Blocks are nil is taken for a fault
	// too. To admit no one on purpose, return a slice that is empty and not nil.
	Fetch(context.Context) (matcher.List, error)
}

// File returns the source that is the list file at path: text, CSV or JSON. The
// file is taken whole or not at all, and its switch is always on.
//
// A running [Syncer] applies a change within two seconds, ends each entry at
// its time, and follows names. Fetch gives only the blocks that hold now.
func File(path string) Source { return reader.File(path) }

// AkamaiConfig says where the allowlist API is, and as whom to call it.
// Every field is optional.
type AkamaiConfig struct {
	// Edgerc is the path of the credentials file. If it is empty, the variables
	// AKAMAI_HOST, AKAMAI_CLIENT_TOKEN, AKAMAI_CLIENT_SECRET and
	// AKAMAI_ACCESS_TOKEN are read if they are set, and ~/.edgerc if not.
	Edgerc string

	// Section is the section of that file, "default" if empty. The variables of
	// another section begin with AKAMAI_<SECTION>_.
	Section string

	// APIVersion is "v3", which is the default, or "v2".
	APIVersion string

	// CAFile holds the only certificates to trust, in place of the system's.
	CAFile string
}

// Akamai returns the source that is an account's allowlist, at Akamai or on
// logingate's own server. A running [Syncer] polls the first, and hears of a
// change on the second at once. Calls go through HTTPS_PROXY if that is set.
//
// A Syncer also applies the second's grants, as the site "default". Fetch gives
// only the blocks.
//
// Akamai reads the credentials, and does not call the API.
func Akamai(config AkamaiConfig) (Source, error) {
	return reader.API(akamai.Config{Edgerc: config.Edgerc, Section: config.Section, APIVersion: config.APIVersion, CAFile: config.CAFile})
}
