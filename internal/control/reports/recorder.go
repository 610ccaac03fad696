package reports

import (
	"context"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// ErrBusy refuses a report while too many others wait. The gate sends it again.
const ErrBusy store.RuleError = "too many reports are waiting"

const (
	maxWaitingReports = 1024

	// batchRows is about how many rows one transaction writes. On SQLite that
	// is the longest that a write of the list can be kept waiting.
	batchRows = 200
)

// A Recorder gathers the reports of many gates into few transactions. A process needs one.
type Recorder struct {
	db   *database.DB
	caps caps

	waiting chan *waitingReport

	// turn is the lock of the caller who records a batch for all.
	turn chan struct{}

	prunedAt time.Time // guarded by turn
}

type waitingReport struct {
	protocol.Report
	done chan error

	// admitted holds, for each block that holds a client who logged in, the
	// time of the last such login.
	admitted map[int64]int64
}

// NewRecorder returns a recorder that writes to db.
func NewRecorder(db *database.DB) *Recorder {
	return &Recorder{db: db, caps: defaultCaps, waiting: make(chan *waitingReport, maxWaitingReports), turn: make(chan struct{}, 1)}
}

// Record counts a report, unless it has been counted before. It returns once
// the report is on disk, so after an error the gate sends the same one again.
func (rec *Recorder) Record(ctx context.Context, r protocol.Report) error {
	if err := check(r); err != nil {
		return err
	}
	w := &waitingReport{Report: r, done: make(chan error, 1)}
	select {
	case rec.waiting <- w:
	default:
		return ErrBusy
	}
	for {
		select {
		case err := <-w.done:
			return err
		case rec.turn <- struct{}{}:
			rec.recordNext(context.WithoutCancel(ctx)) // the batch is others' too
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// recordNext records one batch. It keeps the turn for as long again as that
// took, so that reports use at most half of the database's time.
func (rec *Recorder) recordNext(ctx context.Context) {
	began := time.Now()
	defer func() { time.AfterFunc(min(time.Since(began), time.Second), func() { <-rec.turn }) }()

	var batch []*waitingReport
	for rows := 0; rows < batchRows && len(rec.waiting) > 0; {
		w := <-rec.waiting
		batch, rows = append(batch, w), rows+2+rowsOf(w.Report)
	}
	if len(batch) == 0 {
		return
	}
	err := rec.recordBatch(ctx, batch)
	for _, w := range batch {
		w.done <- err
	}
}

func (rec *Recorder) recordBatch(ctx context.Context, batch []*waitingReport) error {
	// All that can be read is read before the lock is taken.
	if err := rec.db.Look(ctx, func(t database.Tx) {
		for _, w := range batch {
			findAdmitting(t, w)
		}
		store.ReadState(t) // which refuses a newer schema
	}); err != nil {
		return err
	}
	if time.Since(rec.prunedAt) > time.Minute {
		var more bool
		if err := rec.db.UpdateApart(ctx, "report_state", func(t database.Tx) { more = rec.prune(t) }); err != nil {
			return err
		}
		if !more {
			rec.prunedAt = time.Now()
		}
	}
	return rec.db.UpdateApart(ctx, "report_state", func(t database.Tx) { rec.recordReports(t, batch) })
}

func findAdmitting(t database.Tx, w *waitingReport) {
	w.admitted = map[int64]int64{}
	for _, c := range w.Counts {
		if addr := addrOf(clientKey(c.Client)); !c.Refused && addr.IsValid() {
			for _, id := range store.Admitting(t, addr) {
				w.admitted[id] = max(w.admitted[id], reportedTime(c.Last).UnixMilli())
			}
		}
	}
}
