package login

// A preset holds one app's login routes, for an app that is mounted at "/".
type preset struct {
	routes    []Route
	except    []string
	basicAuth bool
	cost      string // what its rules about headers cut off, if anything
}

var presets = map[string]preset{
	"wordpress": {
		routes: []Route{
			{Path: "/wp-login.php", Methods: []string{"POST"}},
			{Path: "/xmlrpc.php"},
		},
		basicAuth: true,
		cost:      "Application passwords work only from the list.",
	},
}
