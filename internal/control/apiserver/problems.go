package apiserver

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A problem is a refusal as the caller sees it.
type problem struct {
	status              int
	kind, title, detail string
}

func (p problem) Error() string { return p.title + ": " + p.detail }

// The beginnings of a problem's type.
const (
	ofAPI     = "/ip-acl/error-types/"
	ofGateway = "/gateway/error-types/" // what Akamai's gateway answers before its API does
)

// The problems that Akamai documents, in its words.
var (
	duplicate = problem{http.StatusBadRequest, akamai.TypeDuplicate, "error creating new record", "Cidr block already allowlisted"}
	noBlock   = problem{http.StatusNotFound, akamai.TypeNotFound, "no data found", ""}
	badFormat = problem{http.StatusBadRequest, akamai.TypeBadCIDR, "CIDR format not correct", "invalid cidr format"}
	badBlock  = problem{http.StatusForbidden, akamai.TypeBadCIDR, "CIDR format not correct", "invalid cidrblock/ip"}

	badTimestamp = problem{http.StatusBadRequest, ofGateway + "invalid-timestamp", "Bad request", "Invalid timestamp"}
	badToken     = problem{http.StatusBadRequest, ofGateway + "invalid-client-token", "Bad request", "Invalid client token"}
	badSignature = problem{http.StatusUnauthorized, ofGateway + "invalid-signature", "Not authorized", "The signature does not match"}
	inactive     = problem{http.StatusUnauthorized, ofGateway + "inactive-client-token", "Not authorized", "Inactive client token"}
)

// Our own problems.
var (
	unsigned = problem{http.StatusUnauthorized, ofGateway + "not-signed", "Not authorized",
		`The Authorization header holds no EdgeGrid signature. Sign the request with credentials from "logingate api client add".`}
	replayed = problem{http.StatusUnauthorized, ofGateway + "replayed", "Not authorized",
		"The nonce has been used before. Sign afresh for every try."}
	readOnly = problem{http.StatusForbidden, ofGateway + "read-only", "Forbidden",
		`The client does not have the grant needed for the request: it is read-only. Use one that "logingate api client add" made without --read-only.`}

	unknownPath = problem{http.StatusNotFound, ofAPI + "unknown-path", "no such operation",
		"The operations lie below " + akamai.V3.BasePath() + ", and a path takes a block's id, never its network. See " + openAPIPath + "."}
	unknownMethod = problem{http.StatusMethodNotAllowed, ofAPI + "unknown-method", "method not allowed",
		"Use one of the methods in the Allow header, in upper case."}
	tooLarge = problem{http.StatusRequestEntityTooLarge, ofAPI + "body-too-large", "body too large",
		"The body is over the limit of 64 KiB. Shorten the comment, or split the report."}
	notJSON = problem{http.StatusUnsupportedMediaType, ofAPI + "not-json", "unsupported media type",
		"Send the body with Content-Type: application/json."}
	listFull = problem{http.StatusBadRequest, ofAPI + "list-full", "the list is full",
		fmt.Sprintf("The list has reached its limit of %d blocks, or has used every 32-bit id. Merge neighbouring blocks by modifying one and deleting the others.", matcher.MaxBlocks)}
	stale = problem{http.StatusPreconditionFailed, protocol.TypeChanged, "the block has changed",
		"Someone has changed this block since it was read, so it was left as it is. Look at it, and try again."}
	noGrant = problem{http.StatusNotFound, protocol.TypeNoGrant, "no such grant",
		`No grant in force has this id; it may have ended. See "logingate grant list".`}
	tooManyGrants = problem{http.StatusBadRequest, ofAPI + "too-many-grants", "too many grants",
		fmt.Sprintf("There may be %d grants in force, of which %d may be names. Revoke some first.", protocol.MaxGrants, listfile.MaxNames)}
	busy = problem{http.StatusServiceUnavailable, ofAPI + "busy", "service unavailable",
		"Too many reports are waiting. Send this one again."}
	unavailable = problem{http.StatusServiceUnavailable, ofAPI + "unavailable", "service unavailable",
		"The server cannot use its database, and its log says why. Read the list before repeating a write."}
)

// rules are the problems of the store's refusals. ADDRESS stands for the caller's.
var rules = map[store.RuleError]problem{
	store.ErrNoBlock:       noBlock,
	store.ErrDuplicate:     duplicate,
	store.ErrFull:          listFull,
	store.ErrStale:         stale,
	store.ErrNoGrant:       noGrant,
	store.ErrTooManyGrants: tooManyGrants,
	store.ErrTooManyNames:  tooManyGrants,
	store.ErrNoClient:      badToken,
	store.ErrRevoked:       inactive,
	store.ErrReadOnly:      readOnly,
	store.ErrReplayed:      replayed,
	reports.ErrBusy:        busy,

	store.ErrEmptyList:      lockOut("empty-list", "The switch cannot be turned on while the list is empty. Add a block first."),
	store.ErrNoEnabledBlock: lockOut("no-enabled-block", "The switch cannot be on while no block is enabled. Add or enable another block first."),
	store.ErrWouldLockOut: lockOut("would-lock-out", "The switch cannot be turned on by a caller whom the list would not admit, and no enabled block holds your address (ADDRESS). "+
		"Add one that does, or add your address to the server's --admin-from, which in a config is server.admin_from."),
	store.ErrOffList: lockOut("caller-off-list", "While the switch is on, only a caller on the list may change it, and no enabled block holds your address (ADDRESS). "+
		"Call from an address on the list, or add your address to the server's --admin-from, which in a config is server.admin_from."),
	store.ErrLastBlock: lockOut("last-block", "While the switch is on, the last block can be neither modified nor deleted. "+
		"First add another block that holds your address (ADDRESS), or turn the switch off. A caller within the server's --admin-from may modify it."),
	store.ErrOwnBlock: lockOut("own-block", "While the switch is on, the only block that admits your address (ADDRESS) can be neither modified nor deleted. "+
		"First add another that admits you, or call from within the server's --admin-from."),
}

func lockOut(kind, detail string) problem {
	return problem{http.StatusForbidden, ofAPI + kind, "lock-out rule", detail}
}

func badRequest(detail string) problem {
	return problem{http.StatusBadRequest, protocol.TypeInvalid, "invalid request", detail}
}

// problemFor maps an error to what the caller at addr is told. An error that
// is no refusal comes from the database, and its text stays in the log.
func problemFor(err error, addr netip.Addr) problem {
	if p, ok := errors.AsType[problem](err); ok {
		return p
	}
	rule, ok := errors.AsType[store.RuleError](err)
	if !ok {
		return unavailable
	}
	p, ok := rules[rule]
	if !ok {
		return badRequest(string(rule)) // a draft or a report that cannot be taken
	}
	p.detail = strings.ReplaceAll(p.detail, "ADDRESS", describe(addr))
	return p
}

func describe(addr netip.Addr) string {
	if !addr.IsValid() {
		return "unknown: a trusted proxy named none, or a proxy that is not trusted named one"
	}
	return addr.String()
}

func (p problem) reply() reply {
	body := akamai.Problem{Type: p.kind, Title: p.title, Detail: p.detail}
	if strings.HasPrefix(p.kind, ofGateway) {
		body.Status = p.status
	} else {
		body.HTTPStatus, body.Errors = p.status, []akamai.Problem{}
	}
	r, _ := jsonReply(p.status, body) // strings and numbers always encode
	r.contentType = "application/problem+json"
	return r
}
