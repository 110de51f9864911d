import { OrganizationsService, SsoService } from 'nest-latchkey/accounts';
import { Features } from '../../../src/accounts/core/feature-registry.js';
import { inputOf } from '../../../src/accounts/core/web/route.js';
import { OAUTH } from '../input/oauth-client.js';
import { SAML_PROVIDER, unsignedPost } from '../input/unsigned-saml.js';
import { startImitation } from '../providers/imitation.js';
import { PASSWORD, someone, startSite } from '../site.js';
import { KEY } from '../two-factor/support.js';

export const LIMIT = 12;
/** Enough to reach the limits of the audit log too, which cannot be lowered. */
const MAX_ROUNDS = 14;

/** A site with every feature, and with low limits for one IP address. Every address has a SAML provider. */
export async function startFloodSite(session = {}) {
  const provider = await startImitation();
  const low = { limit: LIMIT };
  const site = await startSite({
    session,
    accounts: {
      ...{ apiKeys: true, audit: true, dataExport: true, emailLogin: true, impersonation: true, newDeviceMail: true },
      ...{ keep: ['wishes'], passkeys: true, profile: { nickname: { type: 'text' } }, twoFactor: true, secrets: [KEY] },
      ...{ mailQueue: true, organizations: true, sso: true, scim: true, ...OAUTH },
      providers: { company: { issuer: provider.serve('/company'), clientId: 'shop', clientSecret: 'secret' } },
      hooks: { findOldUser: (login) => (login.startsWith('old') ? { email: login } : undefined) },
      pages: { languages: ['en', 'de'], layout: (page, content) => page.loginPrompt() + content },
      throttle: { perAddress: low, mailPerAddress: low, guestsPerAddress: low },
    },
  });
  const { app } = site.apps[0];
  const company = await app.get(OrganizationsService).create({ name: 'Company', ownerId: (await site.account()).id });
  await app.get(SsoService).addDomain(company.id, 'example.com', { verified: true });
  await app.get(SsoService).connect(company.id, SAML_PROVIDER);
  const close = () => site.close().finally(provider.close);
  return { ...site, features: app.get(Features), company, close };
}

export async function countRows(site, features = site.features.all) {
  await site.settle();
  const names = ['sessions', ...features.flatMap(({ tables = [] }) => tables.map(({ name }) => name))];
  const counts = names.map((name) => `(SELECT COUNT(*) FROM latchkey_${name}) AS n_${name}`);
  return (await site.database.query(`SELECT ${counts.join(', ')}`))[0];
}

/** A guest who has opened a form. */
async function visit(site, client = site.client()) {
  return { client, _csrf: (await client.get('/account/login')).body.csrfToken };
}

async function inviteToOrganization(site, owner, { email }) {
  const organizations = site.apps[0].app.get(OrganizationsService);
  const { id } = await organizations.create({ name: 'Acme', ownerId: owner.id });
  await organizations.invite(id, { email });
}

/** The token of a mailed link, for a route that takes one. */
async function linkFor(site, { path }, person) {
  const { client, _csrf } = await visit(site);
  const asking = { reset: 'forgot', 'email-login/finish': 'email-login', verify: 'register' }[path];
  const asked = path === 'verify' || path.includes('invitation') ? someone() : person;
  if (path === 'invitation') await site.service.invite({ email: asked.email });
  else if (path.startsWith('organization-invitation')) await inviteToOrganization(site, person, asked);
  else if (asking) await client.post(`/account/${asking}`, { ...asked, _csrf });
  else return undefined;
  return site.tokenFor(asked.email);
}

/** A SAML response to a login that is under way. */
export const samlPostFor = async (site, attributes?) =>
  unsignedPost((await site.client().get(`/account/sso/${site.company.id}/start`)).headers.location, attributes);

let serial = 0;

/** Sends a route all that a guest at one IP address can think of. Gives the tables that grew, and those that still do. */
export async function flood(site, route) {
  const names = Object.keys(inputOf(route, site.features.use));
  const person =
    names.includes('login') || names.includes('email') || names.includes('token') ? await site.account() : {};
  const token = await linkFor(site, route, person);
  const address = site.client().headers['x-forwarded-for'];
  const guest = await visit(site);
  const named = route.path.replace(':name', 'company').replace('sso/:id', `sso/${site.company.id}`);
  const path = `/account/${named.replace(/:\w+/g, 'x')}`;
  const posted = names.includes('SAMLResponse') && (await samlPostFor(site));

  const fieldsOf = (isRight, isKnown) => {
    const [fresh, n] = [someone(), ++serial];
    const right = { ...fresh, email: isKnown ? person.email : `old${fresh.email}`, login: person.username, token };
    const wrong = { ...fresh, login: fresh.username, password: `${PASSWORD} ${n}`, token: `${n}`.padEnd(43, 'x') };
    const known = { ...(isRight ? { ...right, ...posted } : wrong), remember: 'on', language: 'de' };
    const fields = Object.fromEntries(names.map((name) => [name, known[name] ?? (isRight ? '' : `text${n}`)]));
    return { ...fields, returnTo: `/page/${n}` };
  };
  const send = (accept, cookie, isRight) => {
    const client = site.client({ accept, 'x-forwarded-for': address, 'user-agent': `Browser ${++serial}` });
    if (cookie === 'kept') client.cookies = new Map(guest.client.cookies);
    for (const name of cookie === 'made up' ? ['sid', 'remember', 'provider', 'passkey'] : [])
      client.cookies.set(name, `${serial}`.padEnd(43, 'x'));
    const fields = {
      ...fieldsOf(isRight, cookie === 'none' && route.path !== 'register'),
      ...(cookie === 'kept' && guest._csrf && { _csrf: guest._csrf }),
    };
    if (route.method === 'GET') return client.get(`${path}?${new URLSearchParams(fields)}`);
    return accept === 'text/html' ? client.postForm(path, fields) : client.post(path, fields);
  };
  const round = () =>
    Promise.all(
      ['application/json', 'text/html'].flatMap((accept) =>
        ['none', 'kept', 'made up'].flatMap((cookie) => [true, false].map((isRight) => send(accept, cookie, isRight))),
      ),
    );

  const grown = new Set();
  let [before, growing] = [await countRows(site), []];
  for (let rounds = 0; rounds < MAX_ROUNDS; rounds++) {
    expect((await round()).filter(({ status }) => status >= 500).map(({ text }) => text)).toEqual([]);
    const after = await countRows(site);
    growing = Object.keys(after).filter((name) => Number(after[name]) > Number(before[name]));
    if (growing.length === 0) break;
    for (const name of growing) grown.add(name.slice(2));
    before = after;
  }
  return { grown: [...grown], growing };
}

/** Floods every route, also those that refuse a guest. Gives the tables that any of them wrote to. */
export async function expectAllBounded(site) {
  expect(site.features.on).toEqual(site.features.all);
  const [reached, unbounded] = [new Set(), []];
  for (const route of site.features.routes) {
    const { grown, growing } = await flood(site, route);
    for (const name of grown) reached.add(name);
    if (growing.length > 0) unbounded.push(`${route.method} ${route.path}: ${growing.join(', ')}`);
  }
  expect(unbounded).toEqual([]);
  return [...reached];
}
