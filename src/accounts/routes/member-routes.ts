import { optional, readFields, trimmed, verbatim } from '../input/fields.js';
import type { PageName } from '../pages/page.js';
import { profileOf, type Route, type Screen } from './route.js';

const access = 'member';

const formPage = (page: PageName, summary: string): Screen => ({ path: page, page, access, summary });

const password = formPage('password', 'The form that changes the password');
const email = formPage('email', 'The form that changes the address');
const close = formPage('close', 'The form that closes the account');
const sessions: Screen = {
  ...formPage('sessions', "The account's devices"),
  gives: 'devices',
  async load({ accounts, self }) {
    const devices = await accounts.listDevices((await self()).id);
    return { devices, json: { sessions: devices } };
  },
};

export const memberRoutes: Route[] = [
  ...[password, email, close, sessions],
  {
    ...formPage('account', 'The account that is signed in'),
    path: '',
    gives: 'profile',
    load: async ({ self }) => ({ json: profileOf(await self()) }),
  },
  {
    path: 'password',
    access,
    screen: password,
    summary: 'Change the password, and end all other sessions',
    fields: ['currentPassword', 'newPassword'],
    async run({ accounts, body, urls }) {
      await accounts.changePassword(body);
      return { to: urls.path(''), notice: 'passwordChanged' };
    },
  },
  {
    path: 'email',
    access,
    screen: email,
    repeatable: true,
    summary: 'Mail a link to a new address, which holds once it is confirmed',
    fields: ['currentPassword', 'email'],
    status: 202,
    async run({ accounts, body, urls }) {
      await accounts.changeEmail(body);
      return { to: urls.path(''), notice: 'emailSent' };
    },
  },
  {
    path: 'close',
    access,
    screen: close,
    summary: 'Delete the account',
    fields: ['currentPassword'],
    async run({ accounts, body, urls }) {
      await accounts.unlessLastAdmin((await accounts.confirmPassword(body)).id, (id) => accounts.close(id));
      await accounts.logout();
      return { to: urls.path('login'), notice: 'closed' };
    },
  },
  {
    path: 'sessions/revoke',
    access,
    screen: sessions,
    summary: 'Log out the device with this handle, or without one all others',
    fields: ['currentPassword', 'handle?'],
    async run({ accounts, body, session, texts, urls }) {
      const { handle } = await readFields(texts, body, { handle: optional(trimmed), currentPassword: verbatim });
      const { id } = await accounts.confirmPassword(body);
      if (handle === undefined) await accounts.signOut(id, { except: session.handle });
      else if (handle === session.handle) await accounts.logout();
      else if (!(await accounts.revokeDevice(id, handle))) throw texts.refuse('SESSION_NOT_FOUND');
      return { to: urls.path(session.userId ? 'sessions' : 'login'), notice: 'revoked' };
    },
  },
];
