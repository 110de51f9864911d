import { inflateRawSync } from 'node:zlib';
import { Logger } from '@nestjs/common';
import { MINUTE } from '../site.js';
import { makeKey, metadataOf } from './saml-documents.js';
import { startSsoSite } from './site.js';

const HTML = { accept: 'text/html' };
const METADATA = metadataOf([makeKey(400)]);
const ASK_OWNER = 'tell an owner';

let site, refusesJoins;
beforeAll(async () => {
  const beforeJoin = () => (refusesJoins ? { refuse: 'All seats are taken.' } : undefined);
  site = await startSsoSite({ accounts: { audit: true, hooks: { beforeJoin } } });
});
afterAll(() => site?.close());
afterEach(() => (refusesJoins = false));

async function follow(client, answer) {
  while (answer.headers.location) answer = await client.get(answer.headers.location, HTML);
  return answer.text;
}
const open = async (client, path) => follow(client, await client.get(path, HTML));
const send = async (client, path, fields = {}) => follow(client, await client.postForm(path, fields, HTML));
const alertIn = (text) => /role="alert">([^<]+)/.exec(text)?.[1];
const againIn = (text) => /href="([^"]+)">Start again/.exec(text)[1].replaceAll('&amp;', '&');

/** Gives the page that a login ends on. */
async function logIn({ domain }, { login }, client = site.client()) {
  const { url } = (await client.post('/account/sso?returnTo=/goal', { email: `someone@${domain}` })).body;
  const back = new URL((await site.provider.authorize(url, login)).url);
  return open(client, back.pathname + back.search);
}

function watchWarnings() {
  const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  return (part) => warn.mock.calls.map(([line]) => String(line)).filter((line) => line.includes(part));
}

describe('while single sign-on is required', () => {
  let client, path;
  beforeEach(async () => {
    const company = await site.company();
    await site.testLogin(company);
    await site.organizations.setPolicy(company.id, { requireSso: true });
    [client, path] = [company.owner.client, company.path];
  });

  test('a new secret is warned of, and called untested', async () => {
    expect(await open(client, `${path}/sso`)).toMatch(/role="note">[^<]+nobody but owners gets in/);
    const text = await send(client, `${path}/sso`, { type: 'oidc', ...site.provider.options, clientSecret: 'typo' });
    expect(text).toMatch(/lk-neutral" role="status">The provider is saved, but untested/);
    expect(text).not.toContain('can log in by it');
  });

  test.each([
    ['sso', { type: 'saml', metadata: METADATA }],
    ['sso/disconnect', {}],
  ])('the refusal of a post to %s stands at the top, and no field draws the focus from it', async (route, fields) => {
    const text = await send(client, `${path}/${route}`, fields);
    expect(alertIn(text)).toContain('Stop requiring it first.');
    expect(text).not.toContain('aria-invalid');
  });

  test('the log says when that ends', async () => {
    await client.post(`${path}/policy`, { requireSso: false });
    await site.settle();
    expect(await open(client, `${path}/audit`)).toContain('Single sign-on is not required');
  });
});

test("only a role's last rule asks before it is removed, on a page under the tab of single sign-on", async () => {
  const { id, owner, path } = await site.company();
  await site.sso.addGroupRole(id, { group: 'IT', role: 'admin' });
  const text = await open(owner.client, `${path}/group-roles`);
  expect(text).toContain('Those who have it keep it');
  expect(text).toMatch(/\/sso" aria-current="page"/);
  await site.sso.addGroupRole(id, { group: 'Staff', role: 'admin' });
  expect(await open(owner.client, `${path}/group-roles`)).not.toContain('Those who have it keep it');
});

describe('starting again', () => {
  test.each(['a guest', 'a member'])('%s who was someone else at the provider gets a new login there', async (who) => {
    const company = await site.company();
    const client = who === 'a guest' ? site.client() : (await site.person(company)).client;
    const text = await logIn(company, site.employee(company, { email: 'private@elsewhere.example' }), client);
    expect(text).toContain('At the provider you are logged in as private@elsewhere.example.');
    const form = await open(client, againIn(text));
    expect(form).toContain('name="returnTo" value="/goal"');
    expect(form).toContain('name="freshLogin" value="true"');
  });

  test('only `freshLogin` asks the provider for one, in either protocol', async () => {
    const { id, domain } = await site.company();
    const ask = async (freshLogin) =>
      new URL((await site.client().post('/account/sso', { email: `a@${domain}`, freshLogin })).body.url).searchParams;
    expect([(await ask(true)).get('prompt'), (await ask(undefined)).get('prompt')]).toEqual(['login', null]);
    await site.sso.connect(id, { type: 'saml', metadata: METADATA });
    const forces = async (freshLogin) =>
      inflateRawSync(Buffer.from((await ask(freshLogin)).get('SAMLRequest'), 'base64')).includes('ForceAuthn="true"');
    expect([await forces(true), await forces(undefined)]).toEqual([true, false]);
  });

  test('the page for a code says which one works, and keeps the destination', async () => {
    const company = await site.company();
    const text = await logIn(company, await site.colleague(company));
    expect(text).toContain('Only the newest code works');
    expect(againIn(text)).toBe('/account/sso?returnTo=%2Fgoal');
  });
});

test('people are sent to an owner for a lack of seats, and not for their own cancel or a finished login', async () => {
  const [company, client] = [await site.company(), site.client()];
  const { url } = (await client.post('/account/sso', { email: `a@${company.domain}` })).body;
  const query = { state: new URL(url).searchParams.get('state'), error: 'access_denied', iss: site.provider.url };
  const callback = `/account/sso/${company.id}/callback?${new URLSearchParams(query)}`;
  for (const words of ['was cancelled', 'finished already']) {
    const text = await open(client, callback);
    expect([alertIn(text), text.includes(ASK_OWNER)]).toEqual([expect.stringContaining(words), false]);
  }
  refusesJoins = true;
  const text = await logIn(company, site.employee(company));
  expect([alertIn(text), text.includes(ASK_OWNER)]).toEqual(['All seats are taken.', true]);
});

test('a test lists each group by itself', async () => {
  const company = await site.company();
  const result = await site.testLogin(company, site.employee(company, { groups: ['Staff', 'engs'] }));
  expect((await open(company.owner.client, result)).match(/(?<=<li><bdi>)\w+/g)).toEqual(['Staff', 'engs']);
});

test.each(['oidc', 'saml'])('the technical detail of a refused %s provider stands under its label', async (type) => {
  const { owner, path } = await site.company({ connects: false });
  const url = `${site.provider.url}/other`;
  const text = await send(owner.client, `${path}/sso`, { ...site.provider.options, type, issuer: url, metadata: url });
  expect(/class="lk-invalid">([^<]+)/.exec(text)[1]).not.toContain('404');
  expect(text).toMatch(/Technical detail<\/dt>\s*<dd><bdi lang="en">[^<]*404/);
});

test('a refused client secret is logged once, without the secret', async () => {
  const [company, warnings] = [await site.company(), watchWarnings()];
  await site.sso.connect(company.id, { type: 'oidc', ...site.provider.options, clientSecret: 'mistyped' });
  for (let count = 0; count < 2; count++)
    expect((await site.logInBySso(site.employee(company))).answer.body.reason).toBe('client');
  expect([warnings(company.id), warnings('mistyped')]).toEqual([[expect.stringContaining('client ID or secret')], []]);
});

test('a provider on this machine names `allowPrivateAddresses` once', async () => {
  const strict = await startSsoSite({ accounts: { allowPrivateAddresses: false } });
  try {
    const [{ id }, warnings] = [await strict.company({ connects: false }), watchWarnings()];
    const connect = (issuer) =>
      expect(strict.sso.connect(id, { type: 'oidc', ...strict.provider.options, issuer })).rejects.toThrow('https://');
    await connect('no address');
    expect(warnings('allowPrivateAddresses')).toEqual([]);
    for (let count = 0; count < 2; count++) await connect(strict.provider.url);
    expect(warnings('allowPrivateAddresses')).toHaveLength(1);
  } finally {
    await strict.close();
  }
});

test("a token's page opens for as long as it says", async () => {
  const { owner, path } = await site.company();
  const _form = /name="_form" value="([^"]+)"/.exec(await open(owner.client, `${path}/scim`))[1];
  const { location } = (await owner.client.postForm(`${path}/scim/tokens`, { _form }, HTML)).headers;
  site.pass(4 * MINUTE);
  expect(await open(owner.client, location)).toContain('can be opened for only 5 minutes');
  site.pass(MINUTE);
  expect(await open(owner.client, location)).not.toMatch(/lks_[\w-]{30}/);
});
