package reader

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
)

// A deadMount is a reader whose look for changes ignores its context.
type deadMount struct {
	looks   atomic.Int32
	release chan struct{}
}

func (d *deadMount) read(context.Context, Reading) result {
	return result{await: func(context.Context, bool) {
		d.looks.Add(1)
		<-d.release
	}}
}

func TestHungLooksAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mount := &deadMount{release: make(chan struct{})}
		defer close(mount.release)
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		part := newPart("file", "", "", mount).Every(time.Minute, 0)
		NewPoller(part, Reading{}, Output{Send: func(Reading) {}, Log: zap.NewNop()}).Run(ctx)
		if n := mount.looks.Load(); n != maxHungReads {
			t.Errorf("%d looks hang", n)
		}
	})
}
