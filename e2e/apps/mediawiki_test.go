package apps

import (
	"net/http"
	"net/url"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/internal/testing/testenv"
)

const wikiAPI = "/api.php?format=json"

func TestMediaWiki(t *testing.T) {
	t.Parallel()
	addr, botPassword := startMediaWiki(t)
	// form sends fields and a login token, which is named by the last of them.
	form := func(target, fields string) func(*visitor) reply {
		return func(v *visitor) reply {
			return post(target, formType, fields+"="+url.QueryEscape(wikiToken(v.at(addr), "login"))).from(v)
		}
	}
	const page = "/index.php?title=Special:UserLogin"
	const alice = "wpName=alice&wpPassword=" + password + "&authAction=login&wpLoginToken"
	app{
		preset:    "mediawiki",
		addr:      addr,
		keepsUser: true,
		logIn: func(v *visitor, user string) reply {
			return form(page, "wpName="+user+"&wpPassword="+password+"&authAction=login&wpLoginToken")(v)
		},
		knows: func(v *visitor) bool {
			return get(wikiAPI + "&action=query&meta=userinfo").from(v).has(`"name":"Alice"`)
		},
		ways: []way{
			{name: "a short URL and an alias", try: form("/wiki/special:login", alice)},
			{name: "the title in the body", try: form("/", "title=Special:UserLogin&"+alice)},
			{name: "a GET, as on the return from a provider", try: func(v *visitor) reply {
				r := get(page + "/return&" + alice + "=" + url.QueryEscape(wikiToken(v.at(addr), "login"))).from(v)
				get(page).from(v.at(addr))
				return r
			}},
			{name: "the API's login", try: form(wikiAPI, "action=login&lgname=alice&lgpassword="+password+"&lgtoken")},
			{name: "a bot password", try: form(wikiAPI+"&action=login", "lgname=alice@bot&lgpassword="+botPassword+"&lgtoken")},
			{name: "the API's clientlogin", try: form(wikiAPI+"&action=query",
				"action=clientlogin&loginreturnurl=http://app.example&username=alice&password="+password+"&logintoken")},
		},
		work: workInMediaWiki,
	}.test(t)
}

func startMediaWiki(t *testing.T) (addr, botPassword string) {
	scripts, root, php := filepath.Join(debianPackage(t, "mediawiki"), "maintenance"), t.TempDir(), testenv.Program(t, "php")
	run(t, scripts, php, "install.php", "--confpath", root, "--dbtype", "sqlite", "--dbpath", root+"/db",
		"--server", "http://127.0.0.1", "--scriptpath", "", "--skins", "MonoBook", "--pass", password, "Notes", "Alice")
	overlay(t, "testdata/mediawiki", root)
	botPassword = "0123456789abcdefghijklmnopqrstuv"
	run(t, scripts, php, "createAndPromote.php", "--conf", root+"/settings.php", "Guest", password)
	run(t, scripts, php, "createBotPassword.php", "--conf", root+"/settings.php", "--appid", "bot", "--grants", "basic", "Alice", botPassword)
	return servePHP(t, root, "index index.php; location /wiki/ { rewrite ^ /index.php last; }"), botPassword
}

func wikiToken(v *visitor, kind string) string {
	return get(wikiAPI+"&action=query&meta=tokens&type="+kind).from(v).find(`token":"(\w*)\+`) + `+\`
}

func workInMediaWiki(t *testing.T, v *visitor) {
	token := wikiToken(v, "csrf")
	title := "Note" + token[:8] // the token is new for each session
	const text = "Text that looks like a login: ?action=login&wpPassword=secret"
	post(wikiAPI, formType, url.Values{"action": {"edit"}, "title": {title}, "text": {text}, "token": {token}}.Encode()).
		from(v).want(http.StatusOK, `"result":"Success"`)
	get("/index.php?action=raw&title="+title).from(v).want(http.StatusOK, text)

	upload(t, "/wiki/Special:Upload", "wpUploadFile", title+".txt", title+bigText,
		"wpEditToken", token, "wpSourceType", "file", "wpUpload", "1", "wpIgnoreWarning", "1").from(v).want(http.StatusFound, "")
	get(wikiAPI+"&action=query&list=allimages").from(v).want(http.StatusOK, title+".txt")

	post(wikiAPI, formType, "action=logout&token="+url.QueryEscape(token)).from(v).want(http.StatusOK, "")
}
