// Runs `npm run tracker` as a newcomer does, which also checks its types. Signs up by the link that it prints.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { startNameServer } from '../support/name-server.js';
import { runExample } from './running-example.js';

const names = await startNameServer();
const { url, printed, stop } = await runExample('tracker', (folder) => ({
  DATA_FOLDER: join(folder, 'data'),
  DNS_SERVER: names.address,
}));

const cookies = new Map();
async function call(path, body) {
  const headers = { 'content-type': 'application/json', cookie: [...cookies.values()].join('; ') };
  const answer = await fetch(url + path, { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) });
  for (const cookie of answer.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
  const text = await answer.text();
  assert.ok(answer.ok, `${path} answered ${answer.status}: ${text}`);
  return text;
}

const password = 'plum orbit tandem 7';
await call('/account/register', { username: 'founder', email: 'founder@example.com', password });
await call('/account/verify', { token: await printed(/token=(\S+)\n/) });
await call('/account/login', { login: 'founder', password });
await call('/account/organizations', { name: 'Acme' });
assert.match(await call('/acme/tasks', { title: 'Plan the launch' }), /<strong>Plan the launch</);
assert.match(await call('/tracker.css'), /\.board/);

const { headers } = await fetch(`${url}/mcp`, { method: 'POST' });
const resource = await fetch(/resource_metadata="(.+?)"/.exec(headers.get('www-authenticate'))[1]);
assert.deepEqual((await resource.json()).authorization_servers, [`${url}/account/oauth`]);
assert.match(await call('/.well-known/oauth-authorization-server/account/oauth'), /registration_endpoint/);

const { id, record } = JSON.parse(await call('/account/organizations/acme/domains', { domain: 'acme.example' }));
names.records.set(record.name, record.value);
await call(`/account/organizations/acme/domains/${id}/verify`, {});
// Nobody has asked for private addresses.
const onLoopback = { type: 'saml', metadata: `${url}/tracker.css` };
await assert.rejects(call('/account/organizations/acme/sso', onLoopback), /begin with https/);

await Promise.all([stop(), names.close()]);
console.log('npm run tracker serves the tracker, prints the links of mails, keeps a task and proves a domain.');
