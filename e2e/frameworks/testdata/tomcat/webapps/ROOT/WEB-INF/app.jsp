<%-- Only an error page takes every method. --%>
<%@ page session="false" isErrorPage="true" %>
<%
boolean login = false;
switch (request.getServletPath()) {
case "/auth/login": login = request.getMethod().equals("POST"); break;
case "/auth/login/help": break;
case "/token": login = "password".equals(request.getParameter("grant_type")); break;
case "/refresh": login = "secret".equals(request.getParameter("password")) && !"refresh_token".equals(request.getParameter("grant_type")); break;
case "/users": login = "secret".equals(request.getParameter("user[password]")); break;
case "/rpc": login = "secret".equals(request.getParameter("params[0][password]")); break;
case "/wizard":
    try { login = Integer.parseInt(request.getParameter("step")) == 1; } catch (NumberFormatException e) {}
    break;
case "/session": login = request.getMethod().equals("PUT"); break;
case "/api/me": login = "secret".equals(request.getHeader("X-Api-Key")); break;
case "/admin": login = request.getServerName().equalsIgnoreCase("sso.example"); break;
default: response.setStatus(404); return;
}
response.setHeader("X-Took", login ? "login" : "other");
%>
