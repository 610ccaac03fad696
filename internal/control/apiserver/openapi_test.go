package apiserver_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A node is an object of the OpenAPI description.
type node map[string]any

var description = sync.OnceValue(func() (doc node) {
	text, err := os.ReadFile("openapi.json")
	if err == nil {
		err = json.Unmarshal(text, &doc)
	}
	if err != nil {
		panic(err)
	}
	return doc
})

// at descends by keys, following references. It returns nil if one is missing.
func (n node) at(keys ...string) node {
	if ref, ok := n["$ref"].(string); ok {
		n = description().at(strings.Split(ref, "/")[1:]...)
	}
	if len(keys) == 0 {
		return n
	}
	child, _ := n[keys[0]].(map[string]any)
	return node(child).at(keys[1:]...)
}

var (
	versionSegment = regexp.MustCompile(`^/identity-management/v[23]/`)
	grantSegment   = regexp.MustCompile(`grants/[^/]*`)
	idSegment      = regexp.MustCompile(`allowlist/[^/]+$`)
)

// template returns the description's path that covers path.
func template(path string) string {
	path = versionSegment.ReplaceAllString(strings.TrimSuffix(path, "/"), "/identity-management/{version}/")
	if description().at("paths", path) != nil {
		return path
	}
	if strings.HasPrefix(path, protocol.GrantsPath+"/") {
		return grantSegment.ReplaceAllString(path, "grants/{id}")
	}
	return idSegment.ReplaceAllString(path, "allowlist/{cidrBlockId}")
}

// conforms holds a reply against the description. A request that is not
// described must be refused as unknown.
func conforms(req *http.Request, a answer) error {
	operation := description().at("paths", template(req.URL.Path), strings.ToLower(req.Method))
	response := operation.at("responses", strconv.Itoa(a.status))
	if operation == nil && (a.status == http.StatusNotFound || a.status == http.StatusMethodNotAllowed) {
		response = description().at("components", "responses", "Problem")
	}
	if response == nil {
		return errors.New("the status is not described")
	}
	for name := range response.at("headers") {
		if a.header.Get(name) == "" {
			return fmt.Errorf("the header %s is missing", name)
		}
	}
	if response.at("content") == nil && a.body == "" {
		return nil
	}
	schema := response.at("content", a.header.Get("Content-Type"), "schema")
	if schema == nil {
		return errors.New("the content type is not described")
	}
	var body any
	if err := json.Unmarshal([]byte(a.body), &body); err != nil {
		return err
	}
	return schema.admits(body)
}

// admits checks v against the part of JSON Schema that the description uses.
func (n node) admits(v any) error {
	members, _ := v.(map[string]any)
	for keyword, want := range n {
		ok := true
		switch keyword {
		case "description", "format":
		case "type":
			types, isList := want.([]any)
			ok = want == typeOf(v) || (isList && slices.Contains(types, any(typeOf(v))))
		case "pattern":
			ok = regexp.MustCompile(want.(string)).MatchString(fmt.Sprint(v))
		case "minimum", "maximum":
			number, _ := v.(float64)
			ok = number >= n["minimum"].(float64) && number <= n["maximum"].(float64)
		case "required":
			ok = !slices.ContainsFunc(want.([]any), func(name any) bool {
				_, found := members[name.(string)]
				return !found
			})
		case "additionalProperties", "properties":
			for name, member := range members {
				schema := n.at("properties", name)
				ok = ok && ((schema == nil && n["additionalProperties"] != false) || (schema != nil && schema.admits(member) == nil))
			}
		case "items":
			items, _ := v.([]any)
			ok = !slices.ContainsFunc(items, func(item any) bool { return n.at("items").admits(item) != nil })
		case "oneOf":
			ok = len(slices.DeleteFunc(slices.Clone(want.([]any)), func(s any) bool { return node(s.(map[string]any)).at().admits(v) != nil })) == 1
		default:
			return fmt.Errorf("the test does not know the keyword %q", keyword)
		}
		if !ok {
			return fmt.Errorf("it breaks %s %v", keyword, want)
		}
	}
	return nil
}

func typeOf(v any) string {
	if number, ok := v.(float64); ok && number == math.Trunc(number) {
		return "integer"
	}
	return map[string]string{
		"<nil>": "null", "bool": "boolean", "float64": "number", "string": "string",
		"[]interface {}": "array", "map[string]interface {}": "object",
	}[fmt.Sprintf("%T", v)]
}

func TestEveryDescribedOperationSucceeds(t *testing.T) {
	c := start(t, apiserver.Config{}).at(admin)
	c.add(office)
	settings := access.Settings{Origin: "https://access.test", Sites: map[string]access.Site{"git": {Hosts: []string{"git.test"}}}}
	c.server.API.SetCallers(apiserver.Callers{
		AdminFrom: []netip.Prefix{netip.MustParsePrefix(admin + "/32")}, SelfService: access.New(settings, c.server.Store, nil, zap.NewNop()),
	})
	for _, holder := range []string{"to approve", "to decline"} {
		request := store.Grant{Person: "bob", BrowserTerms: store.BrowserTerms{Holder: holder, Seconds: 60, NeedsApproval: true}}
		if err := c.server.Store.AddBrowserGrant(t.Context(), store.Actor{Name: "bob"}, request, 0, ""); err != nil {
			t.Fatal(err)
		}
	}
	fill := strings.NewReplacer("{version}", "v3", "{cidrBlockId}", "2", "{id}/decline", "2/decline", "{id}", "1")
	bodies := map[string]string{protocol.GrantsPath: `{"entry": "::1"}`, protocol.ReportsPath: report(""), protocol.InvitationsPath: `{"person": "ann"}`}
	ran := 0
	for _, method := range []string{"POST", "GET", "PUT", "DELETE"} {
		for _, path := range slices.Sorted(maps.Keys(description().at("paths"))) {
			if description().at("paths", path, strings.ToLower(method)) == nil {
				continue
			}
			ran++
			if a := c.do(method, fill.Replace(path)+"?after=x&cidrblock=::1&block=1&person=ann", cmp.Or(bodies[path], block(outside, true))); a.status/100 != 2 {
				t.Errorf("%s gave %d %s", a.request, a.status, a.body)
			}
		}
	}
	if ran != 23 {
		t.Errorf("%d operations are described, want Akamai's nine and our fourteen", ran)
	}
}

func TestDescriptionRejectsWrongReplies(t *testing.T) {
	c := start(t, apiserver.Config{})
	req := c.signed("GET", c.add(office), "")
	good := c.send(req).is(200)
	for old, wrong := range map[string]string{
		`"enabled":true`:   `"enabled":"true"`,
		`"comments":null,`: ``,
		`"cidrBlockId":1`:  `"cidrBlockId":0`,
		`"createdBy"`:      `"extra":1,"createdBy"`,
		`Z",`:              `",`,
	} {
		bad := good
		if bad.body = strings.Replace(good.body, old, wrong, 1); conforms(req, bad) == nil {
			t.Errorf("%s passed", bad.body)
		}
	}
}
