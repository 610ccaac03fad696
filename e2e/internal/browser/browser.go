// Package browser drives a headless Chromium from a test, as a person would:
// go somewhere, fill a field, press a button, read the page.
package browser

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/security"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// stepTimeout bounds each step, generously: the machine may be busy.
const stepTimeout = time.Minute

// A Browser is one tab of a Chromium with an empty profile. Its methods take
// CSS selectors, wait for the element, and fail the test on any error.
type Browser struct {
	t   testing.TB
	ctx context.Context
}

// An Option changes how a browser starts.
type Option = chromedp.ExecAllocatorOption

const noOtherNames = ", MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.*"

// Via leads every name under .test, whatever its port, to addr.
func Via(addr string) Option {
	return chromedp.Flag("host-resolver-rules", "MAP *.test "+addr+noOtherNames)
}

// TrustingAll is [Browser.AcceptCertificates] for service workers too.
func TrustingAll() Option { return chromedp.IgnoreCertErrors }

// RefusingCookies blocks the cookies of one host, as in the browser's settings.
func RefusingCookies(t testing.TB, host string) Option {
	t.Helper()
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // its last processes may still write there
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(profile) })
	rig.WriteFile(t, filepath.Join(profile, "Default", "Preferences"),
		`{"profile": {"content_settings": {"exceptions": {"cookies": {"`+host+`,*": {"setting": 2}}}}}}`)
	return chromedp.UserDataDir(profile)
}

// Open starts a browser that ends with the test. It resolves no names but
// localhost and those under .test, both to loopback.
func Open(t testing.TB, more ...Option) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")),
		chromedp.DisableGPU,
		chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP *.test 127.0.0.1"+noOtherNames),
	)
	options = append(options, more...)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it will not start as root otherwise
	}
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	return &Browser{t, ctx}
}

// DisableScripts stops pages from running scripts. [Eval] still works.
func (b *Browser) DisableScripts() {
	b.t.Helper()
	call(b, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
}

// AcceptCertificates goes past the warning about a self-made certificate.
func (b *Browser) AcceptCertificates() {
	b.t.Helper()
	call(b, security.SetIgnoreCertificateErrors, security.SetIgnoreCertificateErrorsParams{Ignore: true})
}

// SendHeader adds a header to every request, as a proxy on the way would.
func (b *Browser) SendHeader(name, value string) {
	b.t.Helper()
	call(b, network.SetExtraHTTPHeaders, network.SetExtraHTTPHeadersParams{Headers: network.Headers{name: value}})
}

// ClearCookies signs the browser out of everything.
func (b *Browser) ClearCookies() {
	b.t.Helper()
	call(b, network.ClearBrowserCookies, cdp.Empty{})
}

// Cookie returns the value of the cookie of that name that goes to url, or "".
func (b *Browser) Cookie(url, name string) string {
	b.t.Helper()
	found, err := chromedp.Call(b.ctx, network.GetCookies, network.GetCookiesParams{URLs: []string{url}})
	if err != nil {
		b.t.Fatal(err)
	}
	for _, c := range found.Cookies {
		if c.Name == name {
			return c.Value
		}
	}
	return ""
}

// Go loads url, and returns the status of the page that it ends on.
func (b *Browser) Go(url string) int {
	b.t.Helper()
	return b.load("going to "+url, chromedp.Navigate(url))
}

// Follow clicks a link or a button that loads a page, and returns the status
// of the page that it ends on.
func (b *Browser) Follow(selector string) int {
	b.t.Helper()
	return b.load("following "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// FollowInFrame is [Browser.Follow] for an element of the page's first iframe.
func (b *Browser) FollowInFrame(selector string) int {
	b.t.Helper()
	at := Eval[[2]float64](b, fmt.Sprintf(`(frame => {
		const element = frame.contentDocument.querySelector(%q)
		element.scrollIntoView({block: "center"})
		const outer = frame.getBoundingClientRect(), inner = element.getBoundingClientRect()
		return [outer.x + inner.x + inner.width/2, outer.y + inner.y + inner.height/2]
	})(document.querySelector("iframe"))`, selector))
	return b.load("following "+selector, chromedp.MouseClickXY(at[0], at[1]))
}

// Enter presses that key on a field, a link or a button, and returns the status
// of the page that it ends on.
func (b *Browser) Enter(selector string) int {
	b.t.Helper()
	return b.load("pressing Enter on "+selector, chromedp.SendKeys(chromedp.CSS(selector), kb.Enter))
}

// DoubleClick clicks twice at the place of a button that leads to another URL.
// The browser drops the first click's request once it has sent the second's.
func (b *Browser) DoubleClick(selector string) {
	b.t.Helper()
	from := b.URL()
	at := Eval[[2]float64](b, fmt.Sprintf(`(r => [r.x + r.width/2, r.y + r.height/2])(document.querySelector(%q).getBoundingClientRect())`, selector))
	for range 2 {
		run(b, "clicking "+selector, chromedp.MouseClickXY(at[0], at[1]))
	}
	b.awaitLeaving(from)
}

// Back presses the browser's Back button.
func (b *Browser) Back() {
	b.t.Helper()
	from := b.URL()
	Eval[bool](b, `(history.back(), true)`)
	b.awaitLeaving(from)
}

// awaitLeaving waits until a page other than the one at url has loaded.
func (b *Browser) awaitLeaving(url string) {
	b.t.Helper()
	b.awaitPage(fmt.Sprintf(`location.href != %q`, url))
}

// Await waits until a page with the element has loaded, past any that go on by themselves.
func (b *Browser) Await(selector string) {
	b.t.Helper()
	b.awaitPage(fmt.Sprintf(`document.querySelector(%q) != null`, selector))
}

func (b *Browser) awaitPage(condition string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, stepTimeout)
	defer cancel()
	for ctx.Err() == nil {
		// Asking fails while one page gives way to the next.
		if met, _ := chromedp.Run(ctx, chromedp.Evaluate[bool](condition+` && document.readyState == "complete"`)); met {
			return
		}
		time.Sleep(20 * time.Millisecond)
	}
	b.t.Fatalf("the browser is at %s, and no page loaded with %s", b.URL(), condition)
}

// Tab presses that key, and returns the text of what then shows a focus ring.
func (b *Browser) Tab() string {
	b.t.Helper()
	call(b, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}) // no window has the focus
	run(b, "pressing Tab", chromedp.KeyEvent(kb.Tab))
	return Eval[string](b, `getComputedStyle(document.activeElement).outlineStyle == "none" ? "" : document.activeElement.innerText`)
}

// Choose picks the option of a menu that has value.
func (b *Browser) Choose(selector, value string) {
	b.t.Helper()
	run(b, "choosing in "+selector, chromedp.SetValue(chromedp.CSS(selector), value))
}

// Fill replaces the text of a field.
func (b *Browser) Fill(selector, text string) {
	b.t.Helper()
	field := chromedp.CSS(selector)
	run(b, "filling "+selector, chromedp.Steps(
		chromedp.WaitVisible(field), chromedp.SetValue(field, ""), chromedp.SendKeys(field, text)))
}

// Text returns the visible text of the first element that matches.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	return run(b, "reading "+selector, chromedp.Text(chromedp.CSS(selector)))
}

// WantText fails the test unless the first element that matches shows each text.
func (b *Browser) WantText(selector string, texts ...string) {
	b.t.Helper()
	got := b.Text(selector)
	for _, want := range texts {
		if !strings.Contains(got, want) {
			b.t.Errorf("%s reads %q, want %q in it", selector, got, want)
		}
	}
}

// URL returns the address of the page.
func (b *Browser) URL() string {
	b.t.Helper()
	return run(b, "reading the address", chromedp.Location())
}

// Eval returns the value of a JavaScript expression, or of the promise that it
// gives. It works whatever the page's content security policy.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	return run(b, "evaluating "+expression, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Screen sets the window's size and its colour scheme, "light" or "dark".
func (b *Browser) Screen(width, height int64, scheme string) {
	b.t.Helper()
	run(b, "resizing", chromedp.EmulateViewport(width, height))
	media := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}
	call(b, emulation.SetEmulatedMedia, media)
}

// Screenshot saves the whole page as name.png in the folder that $SCREENSHOTS
// names. Without that variable it does nothing.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	dir := os.Getenv("SCREENSHOTS")
	if dir == "" {
		return
	}
	png := run(b, "taking a screenshot", chromedp.FullScreenshot(100))
	if err := os.WriteFile(filepath.Join(dir, name+".png"), png, 0o644); err != nil {
		b.t.Fatal(err)
	}
}

// LookAt checks that the page fits a phone and a tablet, and takes its screenshots: narrow
// and wide, dark and light.
func (b *Browser) LookAt(name string) {
	b.t.Helper()
	for _, screen := range []int64{320, 810} {
		b.Screen(screen, 700, "light")
		if width := Eval[int64](b, "document.documentElement.scrollWidth"); width > screen {
			b.t.Errorf("%s is %d pixels wide on a screen of %d", name, width, screen)
		}
		b.Screenshot(fmt.Sprint(name, "-", screen))
	}
	for _, scheme := range []string{"dark", "light"} {
		b.Screen(375, 700, scheme)
		b.Screenshot(name + "-narrow-" + scheme)
		b.Screen(1200, 640, scheme)
		b.Screenshot(name + "-wide-" + scheme)
	}
}

func (b *Browser) load(what string, action chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, stepTimeout)
	defer cancel()
	response, err := chromedp.RunResponse(ctx, action)
	if err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
	return int(response.Status)
}

func run[T any](b *Browser, what string, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, stepTimeout)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
	return result
}

func call[Params, Result any](b *Browser, command cdp.Command[Params, Result], params Params) {
	b.t.Helper()
	if _, err := chromedp.Call(b.ctx, command, params); err != nil {
		b.t.Fatalf("%v: %v", command, err)
	}
}
