package observe

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestQueueKeepsEveryLineWholeAndInOrder(t *testing.T) {
	var got, want bytes.Buffer
	q := NewQueue(&got)
	for i := range 500 {
		fmt.Fprintln(io.MultiWriter(q, &want), i, strings.Repeat("x", i%100*i%5000))
	}
	q.Close()
	if got.String() != want.String() {
		t.Errorf("got %d bytes, which differ from the %d written", got.Len(), want.Len())
	}
}

func TestQueueCountsWhatAStalledReaderMisses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const lines = 5000
		r, w := io.Pipe()
		q := NewQueue(w)
		for range lines {
			fmt.Fprintln(q, strings.Repeat("x", 1000))
		}
		go func() {
			q.Close()
			w.Close()
		}()
		got, _ := io.ReadAll(r)
		kept, dropped := bytes.Count(got, []byte("x\n")), int(q.dropped.Load())
		if dropped == 0 || kept+dropped != lines || !bytes.Contains(got, fmt.Appendf(nil, `"lines":%d}`, dropped)) {
			t.Errorf("of %d lines, %d were kept and %d counted, or the log does not say so", lines, kept, dropped)
		}
	})
}

func TestQueueClosesWithoutItsReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		q, began := NewQueue(w), time.Now()
		fmt.Fprintln(q, "unread")
		q.Close()
		if waited := time.Since(began); waited != flushTimeout {
			t.Errorf("waited %s", waited)
		}
		r.Close()
		<-q.done
		if got := q.dropped.Load(); got != 1 {
			t.Errorf("%d lines were counted, want 1", got)
		}
	})
}
