package upstream

import "time"

// SetPatience replaces silenceTimeout.
func (p *Pool) SetPatience(d time.Duration) { p.patience = d }
