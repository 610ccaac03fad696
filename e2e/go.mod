module github.com/logingate/logingate/e2e

go 1.26.0

require github.com/logingate/logingate v0.0.0

replace github.com/logingate/logingate => ../
