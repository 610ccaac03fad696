// An OIDC provider on loopback: node provider.js ADDR SECRET CALLBACK...
// Its sign-in page asks only for one of the names below. All but pat have a second factor.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const people = {
  ann: { email: "Ann@example.com", email_verified: true, groups: ["security"] },
  vic: { email: "vic@example.com", email_verified: true, groups: ["staff"] },
  eve: { email: "vic@example.com", email_verified: false, groups: [] },
  cal: { email: "cal@example.com", email_verified: true, groups: ["contractors"] },
  pat: { email: "pat@example.com", email_verified: true, groups: ["staff"], amr: ["pwd"] },
};

const [addr, secret, ...callbacks] = process.argv.slice(2);
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(`http://${addr}`, {
  clients: [{ client_id: "console", client_secret: secret, redirect_uris: callbacks }],
  claims: { openid: ["sub", "amr", "auth_time"], email: ["email", "email_verified"], groups: ["groups"] },
  cookies: { keys: [randomUUID()] },
  features: { devInteractions: { enabled: false } },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  pkce: { required: () => true },
});

async function interact(request, response) {
  const accountId = new URL(request.url, provider.issuer).searchParams.get("name");
  if (!accountId) {
    response.setHeader("Content-Type", "text/html");
    response.end("<form><input name=name><button>Sign in</button></form>");
    return;
  }
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const login = { accountId, amr: people[accountId].amr ?? ["pwd", "otp", "mfa"] };
  await provider.interactionFinished(request, response, { login, consent: { grantId: await grant.save() } });
}

const [host, port] = addr.split(":");
const protocol = provider.callback();
createServer((request, response) => (request.url.startsWith("/interaction/") ? interact : protocol)(request, response)).listen(port, host);
