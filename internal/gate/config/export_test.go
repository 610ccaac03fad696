package config

// Keys returns the dotted name of every key, with sites.NAME. before those that
// only a site has.
func Keys() []string {
	l := newLoader(Input{})
	keys := names(l.table)
	for _, name := range names(l.ownKeys()) {
		keys = append(keys, keySites+".NAME."+name)
	}
	return keys
}
