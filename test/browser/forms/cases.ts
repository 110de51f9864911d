import { OAuthClientsService, OrganizationsService, SsoService } from 'nest-latchkey/accounts';
import { newPerson } from '../../accounts/providers/visits.js';
import { MINUTE, NEW_PASSWORD, PASSWORD, someone } from '../../accounts/site.js';
import { enrolled, nextCode, pending } from '../../accounts/two-factor/support.js';
import { follow } from '../browsers.js';
import { fillIn } from './stage.js';

export const open = ({ page }, path) =>
  page.goto(path.startsWith('http') ? path : `/account/${path}`.replace(/\/$/, ''));
const send = async ({ page }, action, fields?) => follow(page, await fillIn(page, action, fields));
const linkFor = async ({ site }, email) => (await site.mailsTo(email)).at(-1).link;

export async function signIn(stage, fields = {}) {
  const person = await stage.site.account(fields);
  const client = await stage.site.login(person);
  await stage.become(client);
  return { ...person, client };
}

export const asAdmin = (stage) => signIn(stage, { roles: ['admin'] });

async function withApp(stage) {
  const person = await enrolled(stage.site);
  await stage.become(person.client);
  return person;
}

async function withPasskey(stage) {
  const person = await signIn(stage);
  await open(stage, 'passkeys');
  await send(stage, 'passkeys');
  const { passkeys } = await (
    await stage.page.request.get('/account/passkeys', { headers: { accept: 'application/json' } })
  ).json();
  return { ...person, passkey: passkeys[0].id };
}

async function logInThere({ page }, login) {
  await page.getByLabel('Your login').fill(login);
  await follow(page, page.getByRole('button'));
}

async function atProvider(stage, claims) {
  const { sub } = newPerson(stage.site.people, claims);
  await open(stage, 'providers/company');
  await logInThere(stage, sub);
}

async function invited(stage) {
  const { email } = someone();
  return { email, ...(await stage.site.service.invite({ email })) };
}

const asGuest = (at, fields, wrong) => async (stage) => ({ at, fields: fields(await stage.site.account()), wrong });
const asMember = (at, fields?, wrong?) => async (stage) => (await signIn(stage), { at, fields: fields?.(), wrong });
const byEmail = (at) => asGuest(at, ({ email }) => ({ email }), { email: 'no address' });
const confirmed = { currentPassword: PASSWORD };
const unconfirmed = { currentPassword: 'a typo' };

const onAccount =
  (step, { status = 'active', page = '', fields = undefined, wrong = undefined } = {}) =>
  async (stage) => {
    const person = await stage.site.account({ status });
    if (status === 'active') await stage.site.login(person);
    await asAdmin(stage);
    return { at: `admin/${person.id}${page}`, action: `admin/${person.id}/${step}`, fields, wrong };
  };

const onInvitation = (step) => async (stage) => {
  const { id } = await invited(stage);
  await asAdmin(stage);
  return { at: 'admin/invitations', action: `admin/invitations/${id}/${step}` };
};

export const organizationsOf = ({ site }) => site.apps[0].app.get(OrganizationsService);

/** A new organization with one member beside its owner, who is the visitor unless one is given. */
export async function withOrganization(stage, given = undefined) {
  const owner = given ?? (await signIn(stage));
  const { id } = await organizationsOf(stage).create({ name: `Team ${owner.username}`, ownerId: owner.id });
  const member = await stage.site.account();
  await organizationsOf(stage).addMember(id, member.id);
  return { id, owner, member, path: `organizations/${id}` };
}

const inOrganization = (page, step, fields?, wrong?) => async (stage) => {
  const { path, member } = await withOrganization(stage);
  return { at: path + page, action: path + step.replace(':id', member.id), fields: fields?.(), wrong };
};

async function invitedTo(stage, { id }, email) {
  const invitation = await organizationsOf(stage).invite(id, { email });
  return { ...invitation, link: await linkFor(stage, email) };
}

const onMemberInvitation = (step) => async (stage) => {
  const organization = await withOrganization(stage);
  const { id } = await invitedTo(stage, organization, someone().email);
  return { at: `${organization.path}/invitations`, action: `${organization.path}/invitations/${id}/${step}` };
};

const invitedByOthers = async (stage, email) =>
  invitedTo(stage, await withOrganization(stage, await stage.site.account()), email);

const ssoOf = ({ site }) => site.apps[0].app.get(SsoService);
const newDomain = () => `${someone().username.replace(/[\W_]/g, '')}.example`;

/** An organization that has proven a domain and connected the provider. */
export async function withSso(stage, owner = undefined) {
  const [organization, domain] = [await withOrganization(stage, owner), newDomain()];
  await ssoOf(stage).addDomain(organization.id, domain, { verified: true });
  await ssoOf(stage).connect(organization.id, { type: 'oidc', ...stage.site.provider.options });
  return { ...organization, domain };
}

export async function logInBySso(stage, email) {
  await open(stage, 'sso?returnTo=/account');
  await send(stage, 'sso', { email });
  await logInThere(stage, newPerson(stage.site.people, { email }).sub);
}

const onDomain = (step) => async (stage) => {
  const { id, path } = await withOrganization(stage);
  const { record, ...domain } = await ssoOf(stage).addDomain(id, newDomain());
  stage.names.records.set(record.name, record.value);
  return { at: `${path}/domains`, action: `${path}/domains/${domain.id}/${step}` };
};

const onConnection = (step) => async (stage) => {
  const { path } = await withSso(stage);
  return { at: `${path}/sso`, action: `${path}/sso/${step}` };
};

/** A client whose page is on another site than ours, and the query of its request for access. */
async function withClient({ site, url }, fields = {}) {
  const redirectUri = `${url.replace('localhost', '127.0.0.1')}/ping`;
  const clients = site.apps[0].app.get(OAuthClientsService);
  const { clientId } = await clients.create({ name: 'Wiki', redirectUris: [redirectUri], ...fields });
  const query = new URLSearchParams({
    ...{ client_id: clientId, redirect_uri: redirectUri, response_type: 'code' },
    ...{ code_challenge: 'c'.repeat(43), code_challenge_method: 'S256' },
  });
  return { clientId, query };
}

async function codeOnDevice(stage) {
  const { clientId } = await withClient(stage);
  const { body } = await stage.site.client().postForm('/account/oauth/device/authorize', { client_id: clientId });
  return { user_code: body.user_code };
}

const onClient = (step) => async (stage) => {
  const { clientId } = await withClient(stage, { confidential: true });
  await asAdmin(stage);
  return { at: 'admin/clients', action: `admin/clients/${clientId}/${step}` };
};

/**
 * Under the path of each `POST`: how a visitor comes to its form. It gives the page (`at`, unless it is open already), the
 * form's `action` if that has parameters, good `fields`, and `wrong` ones where a person can make a mistake.
 */
export const forms = {
  login: asGuest('login', ({ username }) => ({ login: username, password: PASSWORD, remember: true }), {
    password: 'a typo',
  }),
  logout: asMember('logout'),
  register: async () => ({ at: 'register', fields: someone(), wrong: { password: 'short' } }),
  async resend({ site }) {
    const person = someone();
    await site.client().post('/account/register', person);
    return { at: 'resend', fields: { email: person.email }, wrong: { email: 'no address' } };
  },
  async verify(stage) {
    const person = someone();
    await stage.site.client().post('/account/register', person);
    return { at: await linkFor(stage, person.email), fields: { password: PASSWORD }, wrong: { password: 'a typo' } };
  },
  forgot: byEmail('forgot'),
  async reset(stage) {
    const { email } = await stage.site.account();
    await stage.site.client().post('/account/forgot', { email });
    return { at: await linkFor(stage, email), fields: { password: NEW_PASSWORD }, wrong: { password: 'short' } };
  },
  'email-login': byEmail('email-login'),
  async 'email-login/finish'(stage) {
    const { email } = await stage.site.account();
    await open(stage, 'email-login');
    await send(stage, 'email-login', { email });
    const [code] = /\b\d{6}\b/.exec((await stage.site.mailsTo(email))[0].text);
    return { fields: { code }, wrong: { code: '0' } };
  },
  async invitation(stage) {
    const fields = { username: someone().username, password: PASSWORD };
    return { at: await linkFor(stage, (await invited(stage)).email), fields, wrong: { password: 'short' } };
  },
  async 'two-factor'(stage) {
    const person = await enrolled(stage.site);
    await stage.become(await pending(stage.site, person));
    return { at: 'two-factor', fields: { code: nextCode(stage.site, person) }, wrong: { code: '000000' } };
  },
  async 'passkeys/login'(stage) {
    await withPasskey(stage);
    await stage.become(stage.site.client());
    return { at: 'login' };
  },
  async 'providers/:name/sign-up'(stage) {
    await atProvider(stage, { preferred_username: undefined });
    return { action: 'providers/company/sign-up', fields: { username: someone().username }, wrong: { username: '!' } };
  },

  confirm: asMember('confirm', () => confirmed, unconfirmed),
  async 'confirm/email'(stage) {
    const { email } = await stage.site.account({ password: undefined });
    const client = stage.site.client();
    await client.post('/account/email-login', { email });
    await client.post('/account/email-login/finish', { token: await stage.site.tokenFor(email) });
    await stage.become(client);
    return { at: 'confirm' };
  },
  password: asMember('password', () => ({ ...confirmed, newPassword: NEW_PASSWORD }), unconfirmed),
  email: asMember('email', () => ({ ...confirmed, email: someone().email }), unconfirmed),
  username: asMember('profile', () => ({ username: someone().username }), { username: '!' }),
  profile: asMember('profile', () => ({ city: 'Bonn' }), { city: 'x'.repeat(1025) }),
  close: asMember('close', () => confirmed, unconfirmed),
  async 'sessions/revoke'(stage) {
    await stage.site.login(await signIn(stage));
    return { at: 'sessions', fields: confirmed, wrong: unconfirmed };
  },
  'sessions/not-me': asMember('sessions/not-me', () => confirmed, unconfirmed),
  keys: asMember('keys', () => ({ name: 'Backup' }), { name: ' ' }),
  async 'keys/:id/revoke'(stage) {
    const { body } = await (await signIn(stage)).client.post('/account/keys', { name: 'Backup' });
    return { at: 'keys', action: `keys/${body.id}/revoke` };
  },
  'totp/setup': asMember('security'),
  async 'totp/confirm'(stage) {
    const { body } = await (await signIn(stage)).client.post('/account/totp/setup');
    return { at: 'totp/setup', fields: { code: nextCode(stage.site, body) }, wrong: { code: '000000' } };
  },
  'totp/remove': async (stage) => (await withApp(stage), { at: 'security' }),
  'recovery-codes': async (stage) => (await withApp(stage), { at: 'security' }),
  passkeys: asMember('passkeys'),
  async 'passkeys/:id/rename'(stage) {
    const action = `passkeys/${(await withPasskey(stage)).passkey}/rename`;
    return { at: 'passkeys', action, fields: { name: 'Laptop' }, wrong: { name: ' ' } };
  },
  'passkeys/:id/remove': async (stage) => ({
    at: 'passkeys',
    action: `passkeys/${(await withPasskey(stage)).passkey}/remove`,
  }),
  'providers/:name/link': async (stage) => (await signIn(stage), { at: 'security', action: 'providers/company/link' }),
  async 'providers/:name/unlink'(stage) {
    await signIn(stage);
    await open(stage, 'security');
    await send(stage, 'providers/company/link');
    await logInThere(stage, newPerson(stage.site.people).sub);
    return { at: 'security', action: 'providers/company/unlink' };
  },
  async 'providers/:name/confirm'(stage) {
    await atProvider(stage, {});
    stage.site.pass(11 * MINUTE);
    return { at: 'confirm', action: 'providers/company/confirm' };
  },

  organizations: asMember('organizations', () => ({ name: 'Acme', slug: someone().username }), { slug: '!' }),
  'organizations/:organization': inOrganization('', '', () => ({ name: 'Acme', slug: someone().username }), {
    slug: '!',
  }),
  async 'organizations/:organization/activate'(stage) {
    // The front page, to which it would lead, is the app's, and this app has none.
    return { at: 'organizations?returnTo=/account', action: `${(await withOrganization(stage)).path}/activate` };
  },
  async 'organizations/:organization/policy'(stage) {
    const { path } = await withOrganization(stage, await withApp(stage));
    return { at: path, action: `${path}/policy` };
  },
  async 'organizations/:organization/leave'(stage) {
    const { path, member } = await withOrganization(stage, await stage.site.account());
    await stage.become(await stage.site.login(member));
    return { at: path, action: `${path}/leave` };
  },
  'organizations/:organization/delete': inOrganization('', '/delete'),
  'organizations/:organization/members/:id/roles': inOrganization('/members', '/members/:id/roles', () => ({
    roles: true,
  })),
  'organizations/:organization/members/:id/remove': inOrganization('/members', '/members/:id/remove'),
  'organizations/:organization/invitations': inOrganization(
    '/invitations',
    '/invitations',
    () => ({ email: someone().email }),
    { email: 'no address' },
  ),
  'organizations/:organization/invitations/:id/resend': onMemberInvitation('resend'),
  'organizations/:organization/invitations/:id/withdraw': onMemberInvitation('withdraw'),
  'organizations/:organization/keys': inOrganization('/keys', '/keys', () => ({ name: 'Backup' }), { name: ' ' }),
  async 'organizations/:organization/keys/:id/revoke'(stage) {
    const { path, owner } = await withOrganization(stage);
    const { body } = await owner.client.post(`/account/${path}/keys`, { name: 'Backup' });
    return { at: `${path}/keys`, action: `${path}/keys/${body.id}/revoke` };
  },
  async 'organization-invitation'(stage) {
    const { email, username } = someone();
    const { link } = await invitedByOthers(stage, email);
    return { at: link, fields: { username, password: PASSWORD }, wrong: { password: 'short' } };
  },
  async 'organization-invitation/decline'(stage) {
    return { at: (await invitedByOthers(stage, (await signIn(stage)).email)).link };
  },

  'organizations/:organization/domains': inOrganization('/domains', '/domains', () => ({ domain: newDomain() }), {
    domain: 'no domain',
  }),
  'organizations/:organization/domains/:id/verify': onDomain('verify'),
  'organizations/:organization/domains/:id/remove': onDomain('remove'),
  'organizations/:organization/group-roles': inOrganization(
    '/group-roles',
    '/group-roles',
    () => ({ group: 'Staff' }),
    { group: ' ' },
  ),
  async 'organizations/:organization/group-roles/:id/remove'(stage) {
    const { path, owner } = await withOrganization(stage);
    const { body } = await owner.client.post(`/account/${path}/group-roles`, { group: 'Staff', role: 'admin' });
    return { at: `${path}/group-roles`, action: `${path}/group-roles/${body.id}/remove` };
  },
  async 'organizations/:organization/sso'(stage) {
    const at = `${(await withOrganization(stage)).path}/sso`;
    return { at, action: at, fields: stage.site.provider.options, wrong: { issuer: 'no address' } };
  },
  'organizations/:organization/sso/test': onConnection('test'),
  'organizations/:organization/sso/disconnect': onConnection('disconnect'),
  'organizations/:organization/scim/tokens': inOrganization('/scim', '/scim/tokens'),
  async 'organizations/:organization/scim/tokens/:id/revoke'(stage) {
    const { id, path } = await withOrganization(stage);
    const token = await ssoOf(stage).createScimToken(id);
    return { at: `${path}/scim`, action: `${path}/scim/tokens/${token.id}/revoke` };
  },
  async sso(stage) {
    const { domain } = await withSso(stage, await stage.site.account());
    return { at: 'sso', fields: { email: `someone@${domain}` }, wrong: { email: `someone@${newDomain()}` } };
  },
  async 'sso/:id/link'(stage) {
    const { id, domain } = await withSso(stage, await stage.site.account());
    const { email } = await stage.site.account({ email: `someone@${domain}` });
    await logInBySso(stage, email);
    const [code] = /\b\d{6}\b/.exec((await stage.site.mailsTo(email))[0].text);
    return { action: `sso/${id}/link`, fields: { code }, wrong: { code: '0' } };
  },

  async 'oauth/consent'(stage) {
    await withOrganization(stage);
    return { at: `oauth/authorize?${(await withClient(stage)).query}` };
  },
  async 'oauth/device'(stage) {
    await signIn(stage);
    return { at: 'oauth/device', fields: await codeOnDevice(stage), wrong: { user_code: 'a typo' } };
  },
  async 'oauth/device/consent'(stage) {
    await signIn(stage);
    await open(stage, 'oauth/device');
    await send(stage, 'oauth/device', await codeOnDevice(stage));
    return {};
  },
  async 'apps/:id/revoke'(stage) {
    const [{ client }, { query }] = [await signIn(stage), await withClient(stage)];
    await client.post('/account/oauth/consent', { request: String(query), decision: 'allow' });
    return { at: 'apps', action: `apps/${(await client.get('/account/apps')).body.apps[0].id}/revoke` };
  },
  async 'admin/clients'(stage) {
    await asAdmin(stage);
    const fields = { name: 'Wiki', redirectUris: 'https://wiki.example/back', confidential: true, scopes: true };
    return { at: 'admin/clients', fields, wrong: { redirectUris: 'no address' } };
  },
  'admin/clients/:id/secret': onClient('secret'),
  'admin/clients/:id/remove': onClient('remove'),

  'admin/:id/approve': onAccount('approve', { status: 'pending' }),
  'admin/:id/reject': onAccount('reject', { status: 'pending' }),
  'admin/:id/suspend': onAccount('suspend', { fields: { reason: 'Spam' }, wrong: { reason: 'x'.repeat(1025) } }),
  'admin/:id/reinstate': onAccount('reinstate', { status: 'suspended' }),
  'admin/:id/roles': onAccount('roles', { fields: { roles: 'editor' }, wrong: { roles: 'x'.repeat(65) } }),
  'admin/:id/profile': onAccount('profile', {
    page: '/profile',
    fields: { city: 'Bonn' },
    wrong: { city: 'x'.repeat(256) },
  }),
  'admin/:id/sign-out': onAccount('sign-out'),
  'admin/:id/sessions/revoke': onAccount('sessions/revoke'),
  'admin/:id/delete': onAccount('delete', { page: '/delete' }),
  'admin/:id/impersonate': onAccount('impersonate'),
  async 'admin/:id/reset-two-factor'(stage) {
    const path = `admin/${(await enrolled(stage.site)).id}/reset-two-factor`;
    await asAdmin(stage);
    return { at: path, action: path };
  },
  'admin/sign-out': async (stage) => (await asAdmin(stage), { at: 'admin' }),
  async 'admin/invite'(stage) {
    await asAdmin(stage);
    return { at: 'admin/invitations', fields: { email: someone().email }, wrong: { email: 'no address' } };
  },
  'admin/invitations/:id/resend': onInvitation('resend'),
  'admin/invitations/:id/withdraw': onInvitation('withdraw'),
  async 'impersonation/stop'(stage) {
    const { client } = await asAdmin(stage);
    await client.post(`/account/admin/${(await stage.site.account()).id}/impersonate`);
    await stage.become(client);
    return { at: '' };
  },
};

/** The posts that lead a browser to no page, with the reason. */
export const withoutPage = {
  'a script sends them': ['passkeys/options', 'passkeys/login/options'],
  'another site sends them': ['providers/:name/callback', 'providers/:name/logout', 'sso/:id/callback'],
  'it is a download, and its page stays': ['export'],
};
