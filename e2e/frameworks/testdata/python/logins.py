"""The app's routes, each with what makes a request to it a login.

p holds the fields as the framework parsed them, and r is its request.
"""

import json

ROUTES = {
    "auth/login": lambda p, r: r.method == "POST",
    "auth/login/help": lambda p, r: False,
    "token": lambda p, r: p["grant_type"] == "password",
    "refresh": lambda p, r: p["password"] == "secret" and p.get("grant_type") != "refresh_token",
    "users": lambda p, r: (p.get("user[password]") or p["user"]["password"]) == "secret",
    "rpc": lambda p, r: (p.get("params[0][password]") or p["params"][0]["password"]) == "secret",
    "wizard": lambda p, r: int(p["step"]) == 1,
    "session": lambda p, r: r.method == "PUT",
    "api/me": lambda p, r: r.headers.get("X-Api-Key") == "secret" or r.authorization.password == "secret",
    "admin": lambda p, r: (getattr(r, "host", "") or r.get_host()).split(":")[0].lower() == "sso.example",
}


def took(route, request, fields, body):
    try:
        fields.update(json.loads(body))  # whatever its type, as many apps do
    except (ValueError, TypeError):
        pass
    try:
        return "login" if ROUTES[route](fields, request) else "other"
    except (LookupError, ValueError, TypeError, AttributeError):
        return "other"
