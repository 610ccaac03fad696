# The app's routes, each with what makes a request to it a login. p holds the
# fields as the framework parsed them, and r is its request.
ROUTES = {
  [:post, "/auth/login"] => ->(_, _) { true },
  [:get, "/auth/login/help"] => ->(_, _) { false },
  [:post, "/token"] => ->(p, _) { p["grant_type"] == "password" },
  [:post, "/refresh"] => ->(p, _) { p["password"] == "secret" && p["grant_type"] != "refresh_token" },
  [:post, "/users"] => ->(p, _) { p["user"]["password"] == "secret" },
  [:post, "/rpc"] => ->(p, _) { (p["params"][0] || p["params"]["0"])["password"] == "secret" },
  [:post, "/wizard"] => ->(p, _) { p["step"].to_i == 1 },
  [:put, "/session"] => ->(_, _) { true },
  [:post, "/session"] => ->(_, _) { false },
  [:get, "/api/me"] => lambda { |_, r|
    basic = Rack::Auth::Basic::Request.new(r.env)
    r.env["HTTP_X_API_KEY"] == "secret" || (basic.provided? && basic.basic? && basic.credentials[1] == "secret")
  },
  [:get, "/admin"] => ->(_, r) { r.host.downcase == "sso.example" }
}.freeze

def took(is_login, params, request)
  is_login.call(params, request) ? "login" : "other"
rescue NoMethodError, TypeError
  "other"
end
