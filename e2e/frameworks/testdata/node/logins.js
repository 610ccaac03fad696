// The app's routes, each with what makes a request to it a login. p holds the
// query's fields and the body's, as the framework parsed them.
module.exports = [
  ["post", "/auth/login", () => true],
  ["get", "/auth/login/help", () => false],
  ["post", "/token", (p) => p.grant_type == "password"],
  ["post", "/refresh", (p) => p.password == "secret" && p.grant_type !== "refresh_token"],
  ["post", "/users", (p) => (p.user?.password ?? p["user[password]"]) == "secret"],
  ["post", "/rpc", (p) => (p.params?.[0]?.password ?? p["params[0][password]"]) == "secret"],
  ["post", "/wizard", (p) => p.step == 1],
  ["put", "/session", () => true],
  ["post", "/session", () => false],
  ["get", "/api/me", (p, req) => req.headers["x-api-key"] == "secret"],
  ["get", "/admin", (p, req) => req.hostname?.split(":")[0].toLowerCase() == "sso.example"],
].map(([method, path, isLogin]) => [method, path, (req) => (isLogin({ ...req.query, ...req.body }, req) ? "login" : "other")]);
