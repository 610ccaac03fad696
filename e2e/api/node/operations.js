// Runs the nine operations on the v2 paths with Akamai's Node client, against
// an empty list. Usage: node operations.js EDGERC
const assert = require('node:assert/strict');
const EdgeGrid = require('akamai-edgegrid');

const base = '/identity-management/v2/user-admin/ip-acl/allowlist';
const client = new EdgeGrid({ path: process.argv[2], section: 'default' });

async function call(status, method, path, body) {
  const response = await new Promise((resolve, reject) => {
    client.auth({ method, path: base + path, body }).send((error, response) => {
      if (error && !error.response) reject(error);
      else resolve(error ? error.response : response);
    });
  });
  assert.equal(response.status, status, `${method} ${path}: ${JSON.stringify(response.data)}`);
  return response.data;
}

async function main() {
  assert.deepEqual(await call(200, 'GET', ''), []);
  await call(204, 'GET', '/validate?cidrblock=192.0.2.1%2F24');
  await call(204, 'GET', '/validate?cidrblock=192.0.2.1/24');
  assert.equal((await call(400, 'GET', '/validate?cidrblock=office')).type, '/ip-acl/error-types/1013');

  const created = await call(200, 'POST', '', { cidrBlock: '127.0.0.6/8', enabled: true, comments: 'Büro' });
  assert.equal(created.cidrBlock, '127.0.0.6/8');
  assert.equal(created.comments, 'Büro');
  assert.deepEqual(created.actions, { edit: true, delete: true });
  const path = `/${created.cidrBlockId}`;
  assert.deepEqual(await call(200, 'GET', `${path}?actions=true`), created);

  const modified = await call(200, 'PUT', path, { ...created, comments: undefined });
  assert.equal(modified.comments, null);
  assert.deepEqual(await call(200, 'GET', '?actions=true'), [modified]);

  await call(204, 'POST', '/enable');
  assert.deepEqual(await call(200, 'GET', '/status'), { enabled: true });
  assert.equal((await call(403, 'DELETE', path)).type, '/ip-acl/error-types/last-block');
  await call(204, 'POST', '/disable');
  await call(204, 'DELETE', path);
  assert.equal((await call(404, 'GET', path)).type, '/ip-acl/error-types/1010');
}

main().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
