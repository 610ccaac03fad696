package allowlist

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/listfile"
)

// An action is what a step does to a block.
type action string

const (
	add     action = "add"
	enable  action = "enable"
	comment action = "comment" // changes nothing but the comment
	disable action = "disable"
	remove  action = "remove"
)

// actionOrder puts whatever admits before whatever shuts out. So no address
// that is both on the list and in the file is ever refused in between, and the
// server's lock-out rules find the caller's new block in place.
var actionOrder = []action{add, enable, comment, disable, remove}

// A step is one write. Block is as it will be, or for a removal as it was.
type step struct {
	Action action       `json:"action"`
	Block  akamai.Block `json:"block"`
}

func (s step) String() string { return fmt.Sprintf("%-7s  %s", s.Action, describe(s.Block)) }

// A plan holds the steps that bring the list into line with a file.
type plan struct {
	Steps     []step `json:"steps"`
	Unchanged int    `json:"unchanged"`

	// Kept counts the blocks that the file lacks, and that stay for want of --prune.
	Kept int `json:"kept"`

	// LeftOut counts the file's entries that expire or follow a name.
	LeftOut int `json:"leftOut,omitempty"`

	Applied bool `json:"applied"`
}

func newPlan(blocks []akamai.Block, entries []listfile.Entry, prune bool) plan {
	// Of a network's repeats the first enabled one counts, as it would at a gate.
	wanted := make(map[netip.Prefix]listfile.Entry, len(entries))
	for _, e := range entries {
		if first, ok := wanted[e.Prefix]; !ok || e.Enabled && !first.Enabled {
			wanted[e.Prefix] = e
		}
	}

	p := plan{Steps: []step{}}
	listed := make(map[netip.Prefix]bool, len(blocks))
	for _, b := range blocks {
		prefix := network(b)
		listed[prefix] = true
		e, inFile := wanted[prefix]
		switch s, differs := stepTowards(b, e); {
		case inFile && differs:
			p.Steps = append(p.Steps, s)
		case inFile:
			p.Unchanged++
		case prune:
			p.Steps = append(p.Steps, step{remove, b})
		default:
			p.Kept++
		}
	}
	for _, e := range entries {
		if e := wanted[e.Prefix]; !listed[e.Prefix] {
			listed[e.Prefix] = true
			p.Steps = append(p.Steps, step{add, akamai.Block{CIDR: e.Text, Enabled: &e.Enabled, Comments: e.Comment}})
		}
	}
	slices.SortStableFunc(p.Steps, func(a, b step) int {
		return slices.Index(actionOrder, a.Action) - slices.Index(actionOrder, b.Action)
	})
	return p
}

// stepTowards returns the step that makes b as e says, if it is not so already.
// The block keeps its spelling, and its comment unless the file speaks of that.
func stepTowards(b akamai.Block, e listfile.Entry) (step, bool) {
	next := b
	next.Enabled = &e.Enabled
	if e.Comment != nil || e.HasCommentField {
		next.Comments = e.Comment
	}
	switch {
	case b.Enabled != nil && *b.Enabled == e.Enabled:
		return step{comment, next}, next.Comment() != b.Comment()
	case e.Enabled:
		return step{enable, next}, true
	}
	return step{disable, next}, true
}

func (p plan) String() string {
	var text strings.Builder
	count := map[action]int{}
	for _, s := range p.Steps {
		count[s.Action]++
		fmt.Fprintln(&text, s)
	}
	fmt.Fprintf(&text, "Plan: %d to add, %d to change, %d to remove, %d unchanged.",
		count[add], count[enable]+count[comment]+count[disable], count[remove], p.Unchanged)
	if p.Kept > 0 {
		fmt.Fprintf(&text, "\nKept: %d that the file lacks, which --prune would remove.", p.Kept)
	}
	if p.LeftOut > 0 {
		fmt.Fprintf(&text, "\nLeft out: %d that would expire or follow a name, which only a grant can.", p.LeftOut)
	}
	return text.String()
}
