import { Authenticator } from '../passkeys/authenticator.js';
import { callbackAfter } from '../providers/visits.js';
import { NEW_PASSWORD, PASSWORD } from '../site.js';
import { nextCode } from '../two-factor/support.js';
import { organizationSteps } from './organization-steps.js';
import { ssoSteps } from './sso-steps.js';

/** What the one person whom a race is about can be at its start. */
const ACCOUNTS = ['active', 'pending', 'unverified', 'suspended'];
const active = ['active'];

const posting = (client, path, body?) => () => client.post(`/account/${path}`, body);
const confirmed = { currentPassword: PASSWORD };

const byMember = (path, body?, needs = []) => ({
  on: active,
  needs,
  prepare: async (world, side) => posting(await world.member(side), path(world), body?.(world, side)),
});
const byAdmin = (path, on, body?, needs = []) => ({
  on,
  needs,
  prepare: async (world, side) => posting(await world.admin(side), path(world), await body?.(world, side)),
});
const onAccount = (step, on, body?, needs?) => byAdmin(({ id }) => `admin/${id}/${step}`, on, body, needs);
const byGuest = (path, on, body, needs = []) => ({
  on,
  needs,
  async prepare(world, side) {
    const client = world.guest(side);
    return posting(client, path, await body(world, side, client));
  },
});
const askingFor = (path, on) => byGuest(path, on, ({ email }) => ({ email }));
async function mailedToken(world, client, path) {
  await client.post(`/account/${path}`, { email: world.email });
  return world.site.tokenFor(world.email);
}
const passkeyShown = async ({ key }, client) => key.get((await client.post('/account/passkeys/login/options')).body);
const throughProvider = (world, client, start) => async () =>
  client.get(await callbackAfter(world.provider, start, world.atProvider));

/**
 * Every step, under the path of its route. `on` is the states in which it can be tried, and `needs` what the account must
 * have. `prepare(world, side)` does all that comes before, and gives the one request that races. One that
 * `failsAlone` works only after another.
 */
export const steps = {
  register: byGuest('register', [...ACCOUNTS, 'invited'], ({ username, email }, side) => ({
    username: side === 'a' ? 'newcomer' : username,
    email,
    password: PASSWORD,
  })),
  resend: askingFor('resend', ['unverified']),
  verify: byGuest('verify', ['unverified'], ({ token }) => ({ token, password: PASSWORD })),
  'verify (a new address)': {
    on: active,
    async prepare(world, side) {
      const [client, email] = [await world.member(side), 'moved@example.com'];
      await client.post('/account/email', { ...confirmed, email });
      return posting(client, 'verify', { token: await world.site.tokenFor(email) });
    },
  },
  forgot: askingFor('forgot', ['active', 'pending', 'unverified']),
  reset: byGuest('reset', ['active', 'pending', 'unverified'], async (world, side, client) => ({
    token: await mailedToken(world, client, 'forgot'),
    password: `${NEW_PASSWORD} ${side}`,
  })),
  login: byGuest('login', ACCOUNTS, ({ email }) => ({ login: email, password: PASSWORD, remember: true })),
  'email-login': askingFor('email-login', ['active', 'unverified']),
  'email-login/finish': byGuest('email-login/finish', ['active', 'unverified'], async (world, _, client) => ({
    token: await mailedToken(world, client, 'email-login'),
  })),
  'two-factor': byGuest(
    'two-factor',
    active,
    async (world, _, client) => {
      await world.site.tryLogin(world, {}, client);
      return { code: world.app.recoveryCodes.at(-1), trustDevice: true };
    },
    ['app'],
  ),
  'passkeys/login': byGuest(
    'passkeys/login',
    active,
    async (world, _, client) => ({ credential: await passkeyShown(world, client), remember: true }),
    ['passkey'],
  ),
  'providers/:name/callback': {
    on: [...ACCOUNTS, 'invited'],
    async prepare(world, side) {
      const client = world.guest(side);
      return throughProvider(world, client, await client.get('/account/providers/company'));
    },
  },
  'providers/:name/link': {
    on: active,
    async prepare(world, side) {
      const client = await world.member(side);
      return throughProvider(world, client, await client.post('/account/providers/company/link'));
    },
  },
  invitation: byGuest('invitation', ['invited'], ({ token }, side) => ({
    token,
    username: `invited-${side}`,
    password: PASSWORD,
  })),

  logout: byMember(() => 'logout'),
  password: byMember(
    () => 'password',
    (_, side) => ({ ...confirmed, newPassword: `${NEW_PASSWORD} ${side}` }),
  ),
  'sessions/not-me': byMember(
    () => 'sessions/not-me',
    () => confirmed,
  ),
  email: byMember(
    () => 'email',
    (_, side) => ({ ...confirmed, email: `${side}@example.com` }),
  ),
  username: byMember(
    () => 'username',
    (_, side) => ({ username: `renamed-${side}` }),
  ),
  profile: byMember(
    () => 'profile',
    (_, side) => ({ [side]: 'filled in' }),
  ),
  close: byMember(
    () => 'close',
    () => confirmed,
  ),
  keys: byMember(
    () => 'keys',
    (_, side) => ({ name: side }),
  ),
  'keys/:id/revoke': byMember(({ keyId }) => `keys/${keyId}/revoke`, undefined, ['key']),
  'recovery-codes': byMember(() => 'recovery-codes', undefined, ['app']),
  'totp/remove': byMember(() => 'totp/remove', undefined, ['app']),
  'totp/confirm': {
    on: active,
    async prepare(world, side) {
      const client = await world.member(side);
      const { body } = await client.post('/account/totp/setup');
      return posting(client, 'totp/confirm', { code: nextCode(world.site, body) });
    },
  },
  passkeys: {
    on: active,
    async prepare(world, side) {
      const client = await world.member(side);
      const { body } = await client.post('/account/passkeys/options');
      return posting(client, 'passkeys', { credential: new Authenticator().create(body) });
    },
  },
  'passkeys/:id/rename': byMember(
    ({ passkeyId }) => `passkeys/${passkeyId}/rename`,
    (_, name) => ({ name }),
    ['passkey'],
  ),
  'passkeys/:id/remove': byMember(({ passkeyId }) => `passkeys/${passkeyId}/remove`, undefined, ['passkey']),
  'providers/:name/unlink': byMember(() => 'providers/company/unlink', undefined, ['identity']),

  'admin/:id/approve': onAccount('approve', ['pending']),
  'admin/:id/reject': onAccount('reject', ['pending', 'unverified']),
  'admin/:id/suspend': onAccount('suspend', ['active', 'pending', 'suspended', 'owner'], (_, reason) => ({ reason })),
  'admin/:id/reinstate': onAccount('reinstate', ['active', 'suspended']),
  'admin/:id/roles': onAccount('roles', ACCOUNTS, (_, side) => ({ roles: [side] })),
  'admin/:id/profile': onAccount('profile', active, (_, side) => ({ [side]: 'set' })),
  'admin/:id/delete': onAccount('delete', [...ACCOUNTS, 'owner']),
  'admin/:id/reset-two-factor': onAccount('reset-two-factor', active, undefined, ['app']),
  'admin/:id/impersonate': onAccount('impersonate', active),
  'admin/invite': byAdmin(
    () => 'admin/invite',
    ['invited', 'active', 'unverified'],
    ({ email }, side) => ({ email, roles: [side, `also-${side}`] }),
  ),
  'admin/invitations/:id/resend': byAdmin(({ id }) => `admin/invitations/${id}/resend`, ['invited']),
  'admin/invitations/:id/withdraw': byAdmin(({ id }) => `admin/invitations/${id}/withdraw`, ['invited']),

  ...Object.fromEntries(
    ['roles', 'suspend', 'delete'].map((step) => [
      `admin/:id/${step} (the other admin)`,
      {
        on: ['twoAdmins'],
        prepare: async (world, side) =>
          posting(await world.admin(side), `admin/admin-${side === 'a' ? 'b' : 'a'}/${step}`, { roles: [] }),
      },
    ]),
  ),
  'close (an admin)': {
    on: ['twoAdmins'],
    prepare: async (world, side) => posting(await world.admin(side), 'close', confirmed),
  },

  ...organizationSteps,
  ...ssoSteps,
};

/** The routes that change no account, with what they do instead. */
export const withoutStep = {
  'change only their own session, or store a challenge': [
    ...['confirm', 'confirm/email', 'totp/setup', 'passkeys/options', 'passkeys/login/options'],
    ...['providers/:name/confirm', 'impersonation/stop', 'organizations/:organization/activate', 'sso'],
    'oauth/device',
  ],
  'only end sessions, which the soak races': [
    ...[
      'sessions/revoke',
      'admin/:id/sessions/revoke',
      'admin/:id/sign-out',
      'admin/sign-out',
      'providers/:name/logout',
    ],
  ],
  'only read': ['export', 'oauth/introspect', 'oauth/userinfo'],
  'add one row that belongs to no account': ['admin/clients', 'oauth/register', 'oauth/device/authorize'],
  "take the step of the provider's callback": ['providers/:name/sign-up'],
};
