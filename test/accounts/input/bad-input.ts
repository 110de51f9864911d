import { OrganizationsService } from 'nest-latchkey/accounts';
import { inputOf } from '../../../src/accounts/core/web/route.js';
import { isScriptRoute } from '../../../src/accounts/core/web/script-route.js';
import { adapterName } from '../../support/apps.js';
import { someone } from '../site.js';
import { enrolled, pending } from '../two-factor/support.js';
import { sendBadOAuthInput } from './bad-oauth-input.js';
import { startFullSite } from './full-site.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const FORM_TYPE = { 'content-type': 'application/x-www-form-urlencoded' };
const DEEP = '['.repeat(12_000) + ']'.repeat(12_000);
/** More than any field takes, and less than a body may have. */
const LONG = 'x'.repeat(100_001);

/** As JSON text, since `JSON.stringify()` cannot write the deep ones. */
const IN_JSON = {
  object: '{"toString":1,"length":1}',
  'list of objects': '[{"toString":1}]',
  'huge number': '1e999',
  'deep object': `${'{"a":'.repeat(12_000)}1${'}'.repeat(12_000)}`,
  'deep list': DEEP,
  long: `"${LONG}"`,
  NUL: '"ab\\u0000cd"',
  surrogate: '"ab\\ud800cd"',
};
/** What follows the field's name. A form or a URL cannot carry half a surrogate pair. */
const IN_QUERY = { NUL: '=ab%00cd' };
const IN_FORM = { ...IN_QUERY, long: `=${LONG}` };
const NESTED_KEYS = { 'nested key': '[a][toString]=1', 'deep key': `${'[a]'.repeat(12_000)}=1` };
/** To Fastify's parser these are other fields. */
const nestsKeys = adapterName === 'express';
const IN_PATH = ['ab%00cd', '%ED%A0%80', '%', '%C3%A9%F0%9F%94%91', '__proto__', 'x'.repeat(99), 'x'.repeat(8000)];

/** A connection's fields are read only with their type. */
const TYPE_OF = {
  ...Object.fromEntries(['issuer', 'clientId', 'clientSecret'].map((name) => [name, ['type', 'oidc']])),
  metadata: ['type', 'saml'],
};

/** These say themselves which field is meant. */
const OWN_CODES = ['INVALID_LOGOUT_TOKEN', 'PROVIDER_LOGIN_EXPIRED', 'SSO_LOGIN_EXPIRED'];

/** Then the value is only wrong: a password may have any character, and a passkey's answer is an object. */
const mayHold = ({ schema }, what) => (what === 'NUL' ? schema?.format === 'password' : what === schema?.type);

/** Defines the tests that `parts` names. With `forms`, the fields are sent as forms too. */
export function testBadInput(kind, parts) {
  const part = (name, title, run) => parts.includes(name) && test(title, run);
  let site, admin, other, organizations, team;
  const faults = [];

  beforeAll(async () => {
    site = await startFullSite({ kind, accounts: { throttle: false } });
    [admin, other] = [await site.account({ roles: ['admin'] }), await site.account()];
    organizations = site.apps[0].app.get(OrganizationsService);
    await makeTeam();
  });
  afterAll(() => site?.close());

  /** The admin is its only owner, and so cannot leave it. */
  async function makeTeam() {
    team = await organizations.create({ name: 'Team', ownerId: admin.id });
    await organizations.addMember(team.id, other.id, ['member']);
  }

  const routes = () => site.features.routes.filter((route) => !isScriptRoute(route));
  const pathOf = ({ path }, params = {}) =>
    `/account/${path}`.replace(/:(\w+)/g, (_, name) => params[name] ?? goodParams(path)[name]);
  const goodParams = (path) => ({
    id: /^(admin\/organizations|sso)\//.test(path) ? team.id : other.id,
    name: 'company',
    organization: team.id,
  });

  async function check(label, sending, isRight) {
    const answer = await sending;
    await site.settle();
    const logged = site.logs.splice(0);
    if (answer.status >= 500 || logged.length > 0 || !isRight(answer))
      faults.push(`${label}: ${answer.status} ${answer.text.slice(0, 90)} ${logged.join().slice(0, 120)}`);
  }
  const isRefusal = ({ status }) => status >= 400;
  const names =
    (name) =>
    ({ status, body }) =>
      status === 400 &&
      (name in (body.errors ?? {}) || OWN_CODES.includes(body.code) || /nested|depth/.test(body.message));

  /** An admin may use every route but these. */
  async function userOf({ path }) {
    if (path === 'organization-invitation') return site.client();
    if (path === 'two-factor') return pending(site, await enrolled(site));
    const client = await site.login(admin);
    if (path === 'totp/confirm') await client.post('/account/totp/setup');
    return client;
  }

  async function invite() {
    const { email } = someone();
    await organizations.invite(team.id, { email });
    return site.tokenFor(email);
  }

  part('paths', 'every path parameter is refused', async () => {
    const client = await site.login(admin);
    const good = {
      name: 'Laptop',
      roles: ['member'],
      handle: 'h'.repeat(22),
      token: 't'.repeat(43),
      username: 'somebody',
    };
    for (const route of routes())
      for (const [, name] of route.path.matchAll(/:(\w+)/g))
        for (const value of IN_PATH) {
          const path = pathOf(route, { [name]: value });
          const sending = route.method === 'GET' ? client.get(path) : client.post(path, good);
          await check(`${route.method} ${route.path} ${value.slice(0, 12)}`, sending, isRefusal);
        }
    expect(faults.splice(0)).toEqual([]);
  });

  part('fields', 'every field is refused by name', async () => {
    let count = 0;
    for (const route of routes()) {
      const fields = Object.entries(inputOf(route, site.features.use));
      if (fields.length === 0) continue;
      const [client, path] = [await userOf(route), pathOf(route)];
      for (const [name, field] of fields) {
        // A stranger's sign-up fields are read only with a link that works.
        const token =
          route.method === 'POST' && route.path === 'organization-invitation' && name !== 'token' && (await invite());
        const [other, value] = token ? ['token', token] : (path.endsWith('/sso') && TYPE_OF[name]) || [];
        const [inJson, inForm] = other ? [`"${other}":"${value}",`, `${other}=${value}&`] : ['', ''];
        const post = (body, headers) => client.send('POST', path, body, headers);
        const ways =
          route.method === 'GET'
            ? [['query', { ...IN_QUERY, long: `=${'x'.repeat(8000)}` }, (text) => client.get(`${path}?${name}${text}`)]]
            : [
                ['JSON', IN_JSON, (text) => post(`{${inJson}"${name}":${text}}`, JSON_TYPE)],
                ['form', IN_FORM, (text) => post(inForm + name + text, FORM_TYPE)],
                ['nested form', nestsKeys ? NESTED_KEYS : {}, (text) => post(inForm + name + text, FORM_TYPE)],
                ['page', IN_FORM, (text) => post(inForm + name + text, { ...FORM_TYPE, accept: 'text/html' })],
              ];
        // A client's JSON and a query are the quick part.
        for (const [way, values, send] of ways.slice(0, parts.includes('forms') ? undefined : 1))
          for (const [what, text] of Object.entries(values)) {
            const isRight =
              way === 'page' || mayHold(field, what.replace('nested key', 'object')) ? isRefusal : names(name);
            await check(`${route.method} ${route.path} ${name} ${way} ${what}`, send(text), isRight);
            count++;
          }
      }
    }
    expect(faults.splice(0)).toEqual([]);
    expect(count).toBeGreaterThan(400);
  });

  part('oauth', 'no parameter, header or body makes the OAuth server fail', async () => {
    await sendBadOAuthInput(site, await site.login(await site.account()), check);
    expect(faults.splice(0)).toEqual([]);
  });

  // A route may ignore what it does not declare, so these need not be refused.
  part('bodies', 'no body, and no field that every route reads, makes a route fail', async () => {
    const shared = ['returnTo', '_csrf', 'notice', 'lang', 'token'];
    const each = (write, joint) => shared.map(write).join(joint);
    const bodies = [
      ...[DEEP, 'null', '1', '"text"', '{', `{"other":${DEEP}}`].map((text) => [text, JSON_TYPE]),
      ...['{"toString":1}', '"/\\u0000\\ud800"'].map((it) => [
        `{${each((name) => `"${name}":${it}`, ',')}}`,
        JSON_TYPE,
      ]),
      ...Object.values(NESTED_KEYS).map((key) => [`token${key}`, FORM_TYPE]),
      [`other=${'x'.repeat(110_000)}`, FORM_TYPE],
      ['a&'.repeat(2000), FORM_TYPE],
    ];
    const query = each((name) => `${name}=/%00%ED%A0%80%&${name}[a]=1`, '&');
    for (const route of routes()) {
      let client = await site.login(admin, {}, site.browser());
      for (const [body, type] of route.method === 'GET' ? [[undefined, {}]] : bodies) {
        const path = `${pathOf(route, { id: 'nobody' })}?${query}`;
        const label = `${route.method} ${route.path} ${body?.slice(0, 24)}`;
        await check(label, client.send(route.method, path, body, type), () => true);
        if (!(await site.whoIs(client))) client = await site.login(admin, {}, site.browser());
        if ((await organizations.listFor(admin.id)).every(({ id }) => id !== team.id)) await makeTeam();
      }
    }
    expect(faults.splice(0)).toEqual([]);
  });
}
