// Node-RED with its own login form, or with single sign-on if PROVIDER is set.
// It makes no outgoing call: telemetry and the palette's installs are off.
const load = require("module").createRequire(require("fs").realpathSync(process.argv[1]));
const hash = load("bcryptjs").hashSync(process.env.PASSWORD, 4);
const users = ["alice", "guest"].map((username) => ({ username, password: hash, permissions: "*" }));

const singleSignOn = (provider) => ({
  type: "strategy",
  users,
  strategy: {
    name: "oauth2",
    strategy: load("passport-oauth2"),
    options: {
      authorizationURL: provider + "/authorize",
      tokenURL: provider + "/token",
      clientID: "nodered",
      verify: (token, refreshToken, profile, done) => done(null, { username: "alice" }),
    },
  },
});

module.exports = {
  uiHost: "127.0.0.1",
  flowFile: "flows.json",
  credentialSecret: false,
  telemetry: { enabled: false, updateNotification: false },
  externalModules: { autoInstall: false, palette: { allowInstall: false }, modules: { allowInstall: false } },
  adminAuth: process.env.PROVIDER ? singleSignOn(process.env.PROVIDER) : { type: "credentials", users },
  httpNodeRoot: "/api",
  httpNodeAuth: { user: "alice", pass: hash },
};
