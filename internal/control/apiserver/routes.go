package apiserver

import (
	_ "embed"
	"net/http"
	"strconv"
	"strings"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

type handler func(*Server, *call) (reply, error)

// blockPath stands for any one segment that is no other route's.
const blockPath = "/{cidrBlockId}"

// grantPath stands for any one segment below the grants.
const grantPath = protocol.GrantsPath + "/{id}"

// routes is not an http.ServeMux, which redirects and refuses in plain text.
// Paths lie below a version's base path, but for logingate's own.
var routes = []struct {
	method, path, operation string
	handle                  handler
}{
	{http.MethodGet, "", "list", (*Server).listBlocks},
	{http.MethodPost, "", "create", (*Server).createBlock},
	{http.MethodGet, blockPath, "view", (*Server).viewBlock},
	{http.MethodPut, blockPath, "modify", (*Server).modifyBlock},
	{http.MethodDelete, blockPath, "delete", (*Server).deleteBlock},
	{http.MethodPost, "/enable", "enable", (*Server).enable},
	{http.MethodPost, "/disable", "disable", (*Server).disable},
	{http.MethodGet, "/status", "status", (*Server).status},
	{http.MethodGet, "/validate", "validate", (*Server).validate},
	{http.MethodGet, protocol.ChangesPath, "changes", (*Server).changes},
	{http.MethodGet, protocol.GrantsPath, "list_grants", (*Server).listGrants},
	{http.MethodPost, protocol.GrantsPath, "add_grant", (*Server).addGrant},
	{http.MethodDelete, protocol.GrantsPath, "revoke_person", (*Server).revokePerson},
	{http.MethodDelete, grantPath, "revoke_grant", (*Server).revokeGrant},
	{http.MethodPost, grantPath + "/approve", "approve", (*Server).answerRequest},
	{http.MethodPost, grantPath + "/decline", "decline", (*Server).answerRequest},
	{http.MethodPost, protocol.InvitationsPath, "invite", (*Server).invite},
	{http.MethodGet, protocol.AccessPath, "access", (*Server).access},
	{http.MethodPost, protocol.ReportsPath, "report", (*Server).report},
	{http.MethodGet, protocol.RefusalsPath, "refusals", (*Server).refusals},
	{http.MethodGet, protocol.SitesPath, "sites", (*Server).sites},
	{http.MethodGet, protocol.LoginsPath, "logins", (*Server).refusals},
	{http.MethodGet, protocol.ImpactPath, "impact", (*Server).impact},
}

// route finds the call's operation, version and id.
func route(c *call) (handler, error) {
	path, ok := c.pattern()
	if !ok {
		return nil, unknownPath
	}
	for _, r := range routes {
		if r.path == path && r.method == c.Method {
			c.operation = r.operation
			return r.handle, nil
		}
	}
	c.w.Header().Set("Allow", strings.Join(methodsAt(path), ", "))
	return nil, unknownMethod
}

// pattern returns the path as routes spells it, and takes the version and the
// id out of it.
func (c *call) pattern() (string, bool) {
	path := c.URL.Path
	if id, ok := strings.CutPrefix(path, protocol.GrantsPath+"/"); ok {
		id, verb, _ := strings.Cut(id, "/")
		c.id, path = parseID(id), strings.TrimSuffix(grantPath+"/"+verb, "/")
	}
	if strings.HasPrefix(path, protocol.OwnPath) {
		return path, len(methodsAt(path)) > 0
	}
	for _, c.version = range []akamai.Version{akamai.V2, akamai.V3} {
		switch rest, ok := strings.CutPrefix(path, c.version.BasePath()); {
		case !ok:
		case rest == "" || rest == "/": // PowerShell may add the slash
			return "", true
		case strings.LastIndex(rest, "/") != 0:
			return "", false
		case len(methodsAt(rest)) == 0:
			c.id = parseID(rest[1:])
			return blockPath, true
		default:
			return rest, true
		}
	}
	return "", false
}

func methodsAt(path string) (methods []string) {
	for _, r := range routes {
		if r.path == path {
			methods = append(methods, r.method)
		}
	}
	return methods
}

// parseID returns 0, which is no block's or grant's id, for anything but an id. The store
// then answers that it has none, once the caller is known.
func parseID(text string) int64 {
	id, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0
	}
	return int64(id)
}

const (
	openAPIPath = "/openapi.json"
	consolePath = "/console/"
)

//go:embed openapi.json
var openAPI []byte

// page returns the handler of a request that needs no signature, or nil. The
// metrics tell whether the switch is on, so they are not for everyone.
func (s *Server) page(r *http.Request, from store.Actor) http.Handler {
	pages := s.callers.Load().Pages
	for folder, page := range pages {
		if strings.HasPrefix(r.URL.Path+"/", folder) {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { page(w, r, from) })
		}
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return nil
	}
	switch path := r.URL.Path; {
	case path == "/" && pages[consolePath] != nil:
		return http.RedirectHandler(consolePath, http.StatusSeeOther)
	case path == openAPIPath:
		return reply{http.StatusOK, "application/json", openAPI}
	case path == "/healthz" || path == "/readyz" || (path == "/metrics" && from.Addr.IsLoopback()):
		return s.Admin()
	}
	return nil
}
