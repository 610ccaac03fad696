package console

import (
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/control/webhook"
	"github.com/logingate/logingate/internal/list/protocol"
)

const day = 24 * time.Hour

type overviewView struct {
	store.State
	Grants   int // in force
	Requests int // that wait for an answer
	Gates    []reports.Gate
	Troubled int // gates that are silent or behind
	Hints    []protocol.Hint
	Chart    look.Chart
	Webhooks []webhook.Status
}

func (c *Console) overview(v *visit) error {
	span := lastTwoDays
	if v.field("chart") == "month" {
		span = lastMonth
	}
	start := span.start(time.Now())
	view, err := database.View(v.Context(), c.store.DB, database.Timeout, func(t database.Tx) overviewView {
		return overviewView{
			State: store.ReadState(t), Grants: store.CountGrants(t), Requests: len(store.ReadRequests(t)),
			Gates: reports.Gates(t), Hints: reports.Hints(t), Webhooks: webhook.Statuses(t), Chart: span.chart(start, reports.Hours(t, start)),
		}
	})
	if err != nil {
		return err
	}
	view.Gates, view.Troubled = troubledFirst(view.Gates)
	return v.render(http.StatusOK, "overview", "Overview", view)
}

func troubledFirst(gates []reports.Gate) (sorted []reports.Gate, troubled int) {
	var well []reports.Gate
	for _, g := range gates {
		if g.Silent || g.Behind {
			sorted = append(sorted, g)
		} else {
			well = append(well, g)
		}
	}
	return append(sorted, well...), len(sorted)
}

// A span is a stretch of time that the chart can show.
type span struct {
	bars               int
	step               time.Duration
	unit, from, layout string
}

var (
	lastTwoDays = span{48, time.Hour, "hour", "48 hours ago", "Jan 2 15:04 UTC"}
	lastMonth   = span{30, day, "day", "30 days ago", "Jan 2"}
)

// start is that of the first bar, such that the last one holds now.
func (s span) start(now time.Time) time.Time {
	return now.UTC().Truncate(s.step).Add(-time.Duration(s.bars-1) * s.step)
}

func (s span) chart(start time.Time, hours []reports.Hour) look.Chart {
	periods := make([]look.Period, s.bars)
	for i := range periods {
		periods[i].Label = start.Add(time.Duration(i) * s.step).Format(s.layout)
	}
	for _, h := range hours {
		p := &periods[min(max(int(h.Start.Sub(start)/s.step), 0), s.bars-1)] // replicas' clocks may differ
		p.Allowed += int(h.Logins)
		p.Refused += int(h.Refusals)
	}
	return look.Chart{Periods: periods, Unit: s.unit, Start: s.from}
}

type switchView struct {
	stop
	To string // "on" or "off"
}

func showSwitch(v *visit) error {
	to := v.field("to")
	if to != "on" && to != "off" {
		return errNoPage
	}
	return v.render(v.stop.status(), "switch", "Turn the switch "+to+"?", switchView{v.stop, to})
}

func (c *Console) setSwitch(v *visit) error {
	to := v.field("to")
	if to != "on" && to != "off" {
		return mistake("to", `The field "to" must be on or off.`)
	}
	return v.finishOr(showSwitch, c.store.SetSwitch(v.Context(), v.from, to == "on"))
}
