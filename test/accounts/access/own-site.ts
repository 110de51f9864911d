import { forgetSerializers } from '../../passport/fixtures.js';
import { Authenticator } from '../passkeys/authenticator.js';
import { startSite } from '../site.js';

export async function withSite(options, work) {
  const site = await startSite(options);
  try {
    await work(site, site.apps[0].app);
  } finally {
    await site.close();
    forgetSerializers();
  }
}

export async function addKey(client, more = {}) {
  const key = new Authenticator();
  const { body } = await client.post('/account/passkeys/options');
  const added = await client.post('/account/passkeys', { credential: key.create(body, more) });
  expect(added.status).toBe(200);
  return { key, id: added.body.id };
}

export async function show(client, route, key, more?, fields = {}) {
  const { body } = await client.post('/account/passkeys/login/options');
  return client.post(`/account/${route}`, { credential: key.get(body, more), ...fields });
}
