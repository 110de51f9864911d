import { decodeJwt } from 'jose';
import { createSession } from 'nest-latchkey/testing';
import { Grants } from '../../../src/accounts/features/oauth/grants/grants.js';
import { refusal } from '../site.js';
import { addApp } from '../two-factor/support.js';
import { startOAuthSite } from './site.js';

let site, app;
beforeAll(async () => {
  site = await startOAuthSite({ accounts: { twoFactor: true } });
  app = await site.oauthClient();
});
afterAll(() => site?.close());

const statusOf = async (tokens) => (await site.bearer(tokens).get('/api/whoami')).status;

test("a member's removal ends their grants there for good, and no others", async () => {
  const [left, kept] = [await site.organization(), await site.organization()];
  const person = await site.person(left);
  await site.organizations.addMember(kept.id, person.id, ['member']);
  const tokens = [];
  for (const { id } of [left, kept]) tokens.push(await site.connect(person.client, app, {}, { organization: id }));
  await site.organizations.removeMember(left.id, person.id);
  await site.organizations.addMember(left.id, person.id, ['member']);
  expect(await Promise.all(tokens.map(statusOf))).toEqual([401, 200]);
  expect((await site.refresh(app, tokens[0])).body.error).toBe('invalid_grant');
});

test('only the ID token and userinfo of a confined consent say so', async () => {
  const { id, owner } = await site.organization();
  const confined = site.client({ cookie: await createSession(site.apps[0].app, { userId: owner.id, confinedTo: id }) });
  const marksOf = async (client) => {
    const tokens = await site.connect(client, app, { scope: 'openid' });
    const { body } = await site.bearer(tokens).get('/account/oauth/userinfo');
    return [decodeJwt(tokens.id_token), body].map(({ confined, org }) => ({ confined, org }));
  };
  expect(await marksOf(confined)).toEqual(Array(2).fill({ confined: true, org: id }));
  expect(await marksOf(owner.client)).toEqual([{}, {}]);
});

test('a consent does not outlast the factor that was removed while it was being given', async () => {
  const { id, client } = await site.person();
  await addApp(site, client);
  const grants = site.apps[0].app.get(Grants);
  const add = grants.add.bind(grants);
  jest.spyOn(grants, 'add').mockImplementationOnce(async (...given) => {
    expect((await client.post('/account/totp/remove')).status).toBe(200);
    return add(...given);
  });
  expect(refusal(await site.decide(client, site.request(app).url))).toEqual([401, 'LOGIN_REQUIRED']);
  expect(await grants.allOf(id)).toEqual([]);
});
