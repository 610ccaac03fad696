package console

import (
	"net/http"
	"net/url"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/store"
)

type auditView struct {
	Since, Actor string // as they were typed
	Export       string
	Entries      []store.AuditEntry
	Pager        pager
}

// audit shows a page of the trail, or with "format=csv" sends all that the filter picks.
func (c *Console) audit(v *visit) (err error) {
	view := auditView{Since: v.field("since"), Actor: v.field("actor")}
	filter := store.AuditFilter{Actor: view.Actor}
	if view.Since != "" {
		if filter.Since, err = words.ParseSince(view.Since); err != nil {
			return problem{status: http.StatusBadRequest, Title: "The period cannot be read", Detail: sentence(err.Error())}
		}
	}
	if v.field("format") == "csv" {
		c.exportAudit(v, filter)
		return nil
	}
	page, err := c.store.AuditPage(v.Context(), filter, v.rows())
	if err != nil {
		return err
	}
	view.Entries, view.Pager = page.Rows, v.pager(page.Total)
	view.Export = root + "audit?" + url.Values{"since": {view.Since}, "actor": {view.Actor}, "format": {"csv"}}.Encode()
	return v.render(http.StatusOK, "audit", "Audit", view)
}

// exportAudit cuts the connection on a failure, so that a part of the trail
// cannot pass for the whole.
func (c *Console) exportAudit(v *visit, filter store.AuditFilter) {
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="audit-`+time.Now().UTC().Format(time.DateOnly)+`.csv"`)
	if err := store.WriteAuditCSV(v.w, c.store.Audit(v.Context(), filter)); err != nil {
		c.warn.Warn("an export of the audit trail broke off", zap.Error(err))
		panic(http.ErrAbortHandler)
	}
}
