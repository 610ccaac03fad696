package sync

import (
	"runtime/debug"
	"runtime/metrics"
)

const (
	// bytesPerBlock is about what a block takes in a snapshot.
	bytesPerBlock = 160

	// largeList is the number of blocks from which a list's memory matters.
	largeList = 20_000
)

// releaseMemory collects garbage after a large list was read beside the one in
// force. Left alone, the collector would take the two lists for the heap's new
// size, and let the process grow to twice that.
//
// It does nothing in a program whose heap is mostly its own, where a collection
// would cost far more than the read did.
func releaseMemory(blocks int) {
	if blocks < largeList {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	if live[0].Value.Uint64() < 8*bytesPerBlock*uint64(blocks) {
		debug.FreeOSMemory()
	}
}
