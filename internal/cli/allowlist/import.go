package allowlist

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

// How many failures of each kind an import bears, with no step done between them.
const (
	maxThrottles = 20 // about a quarter of an hour, if the server names no time
	maxReplans   = 4
	maxRefusals  = 5

	firstPause = 500 * time.Millisecond
	maxPause   = time.Minute
)

// Import prints the plan that brings the list into line with the file at path
// ("-" is standard input), and with apply carries it out. With prune, it also
// removes the blocks that the file lacks.
//
// It keeps no state, and plans from the list as it is. So a second run finishes
// what a first one left.
func (m *Manager) Import(ctx context.Context, path string, prune, apply bool) error {
	entries, err := m.readEntries(path)
	if err != nil {
		return err
	}
	leftOut := len(entries)
	entries = slices.DeleteFunc(entries, listfile.Entry.Changes)
	leftOut -= len(entries)
	job := &importJob{Manager: m, entries: entries, prune: prune}
	p, err := job.plan(ctx)
	if err != nil {
		return err
	}
	p.LeftOut = leftOut
	if !m.JSON {
		if err := m.print(nil, p.String()); err != nil {
			return err
		}
	}
	for _, s := range p.Steps {
		if s.Action == add {
			m.warnIfWide(network(s.Block))
		}
	}
	outcome := "Nothing was changed. Add --apply to carry the plan out."
	if len(p.Steps) == 0 {
		outcome = "Nothing to do."
	} else if apply {
		if err := job.apply(ctx, p.Steps); err != nil {
			return fmt.Errorf("the import is not complete, with %d of %s done; once this is fixed, run it again to finish:\n%w", job.done, words.Count(job.total, "step"), err)
		}
		outcome = "Done: " + words.Count(job.total, "step") + "."
	}
	if leftOut > 0 && apply {
		outcome += fmt.Sprintf(" Left out: %d.", leftOut)
	}
	p.Applied = apply
	return m.print(p, outcome)
}

func (m *Manager) readEntries(path string) (entries []listfile.Entry, err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	text, guessed, err := textfile.ReadFrom(file, listfile.MaxBytes)
	if err != nil {
		return nil, err
	}
	if guessed {
		m.note("%s is not UTF-8, and was read as Windows-1252. If its comments look wrong, save it as UTF-8.", file.Name())
	}
	if err := listfile.Scan(listfile.Source, file.Name(), text, func(e listfile.Entry) { entries = append(entries, e) }); err != nil {
		return nil, err
	}
	for _, e := range entries {
		if e.Changes() {
			m.note(`%s:%d: %s is left out, since a block can neither expire nor follow a name: use "logingate grant add"`, file.Name(), e.Line, words.Printable(e.Text))
		}
	}
	return entries, nil
}

type importJob struct {
	*Manager
	entries     []listfile.Entry
	prune       bool
	done, total int
}

func (j *importJob) plan(ctx context.Context) (plan, error) {
	var blocks []akamai.Block
	err := j.retryThrottled(ctx, func() (err error) {
		blocks, err = j.Client.List(ctx, false)
		return err
	})
	return newPlan(blocks, j.entries, j.prune), err
}

// apply carries out steps. After a write whose fate is not known it reads the
// list and plans anew, so that no write is repeated blindly.
func (j *importJob) apply(ctx context.Context, steps []step) error {
	j.total = len(steps)
	err := j.run(ctx, steps)
	for replans, doneBefore := 0, 0; callsForNewPlan(err); replans++ {
		if j.done > doneBefore {
			replans, doneBefore = 0, j.done
		}
		if replans == maxReplans {
			break
		}
		j.note("%v\nReading the list to see what is left to do.", err)
		e, _ := errors.AsType[*akamai.Error](err)
		wait.Sleep(ctx, max(e.RetryAfter, wait.Backoff(firstPause, replans, maxPause)))
		var p plan
		if p, err = j.plan(ctx); err == nil {
			j.done = max(j.total-len(p.Steps), 0)
			j.total = j.done + len(p.Steps)
			err = j.run(ctx, p.Steps)
		}
	}
	return err
}

// callsForNewPlan reports whether the list may no longer be as the plan took it to be.
func callsForNewPlan(err error) bool {
	e, ok := errors.AsType[*akamai.Error](err)
	return ok && (e.Passing() || e.Type == akamai.TypeDuplicate || e.Type == akamai.TypeNotFound || e.Type == protocol.TypeChanged)
}

// run stops at a step that should have admitted someone and failed, since the
// later ones may shut out what it was to replace. It goes on past any other
// that a rule refuses, so that one protected block holds back no removal.
func (j *importJob) run(ctx context.Context, steps []step) error {
	var refusals []error
	inARow := 0
	for _, s := range steps {
		err := j.retryThrottled(ctx, func() error { return j.write(ctx, s) })
		if err == nil {
			j.done, inARow = j.done+1, 0
			j.note("[%d/%d] %s", j.done, j.total, s)
			continue
		}
		err = fmt.Errorf("%s %s: %w", s.Action, words.Printable(s.Block.CIDR), err)
		if callsForNewPlan(err) {
			return err
		}
		refusals, inARow = append(refusals, err), inARow+1
		if e, ok := errors.AsType[*akamai.Error](err); !ok || e.Cause != akamai.CauseRefused || s.Action == add || s.Action == enable || inARow == maxRefusals {
			break
		}
	}
	return errors.Join(refusals...)
}

func (j *importJob) write(ctx context.Context, s step) (err error) {
	body := akamai.BlockWrite{CIDR: s.Block.CIDR, Enabled: s.Block.Enabled, Comments: s.Block.Comments, Seen: s.Block.ModifiedDate}
	switch s.Action {
	case add:
		_, err = j.Client.Create(ctx, body)
	case remove:
		err = j.Client.Delete(ctx, s.Block.ID)
	default:
		_, err = j.Client.Update(ctx, s.Block.ID, body)
	}
	return err
}

// retryThrottled waits out a rate limit. A call that met one was not carried out,
// so it is safe to make again.
func (j *importJob) retryThrottled(ctx context.Context, call func() error) error {
	for try := 0; ; try++ {
		err := call()
		e, ok := errors.AsType[*akamai.Error](err)
		if !ok || e.Cause != akamai.CauseThrottled || try == maxThrottles {
			return err
		}
		pause := max(e.RetryAfter, wait.Backoff(firstPause, try, maxPause))
		j.note("The server limits the rate of calls: waiting %s.", pause.Round(100*time.Millisecond))
		if !wait.Sleep(ctx, pause) {
			return context.Cause(ctx)
		}
	}
}
