import type { PageName } from '../pages/page.js';
import { profileOf, type Route, type Screen } from './route.js';

const access = 'anyone';

const formPage = (page: PageName, summary: string): Screen => ({ path: page, page, access, summary });

const linkPage = (kind: 'verify' | 'reset', otherwise: PageName): Screen => ({
  ...formPage(kind, 'The page that the mailed link opens. It spends nothing'),
  fields: ['token'],
  gives: 'link',
  otherwise,
  async load({ accounts, values }) {
    const link = await accounts.inspectLink(kind, values.token ?? '');
    return { link, json: link };
  },
});

const login = formPage('login', 'The login form');
const logout = formPage('logout', 'The logout button');
const resend = formPage('resend', 'The form that asks for a new confirmation link');
const forgot = formPage('forgot', 'The form that asks for a reset link');
const verify = linkPage('verify', 'resend');
const reset = linkPage('reset', 'forgot');
const register: Screen = {
  ...formPage('register', 'The application form'),
  load: ({ settings, texts }) =>
    settings.registration === 'closed'
      ? Promise.reject(texts.refuse('REGISTRATION_CLOSED'))
      : Promise.resolve({ json: {} }),
};

export const guestRoutes: Route[] = [
  ...[login, logout, register, verify, resend, forgot, reset],
  {
    path: 'register',
    access,
    screen: register,
    summary: 'Apply for an account',
    fields: ['username', 'email', 'password'],
    status: 202,
    gives: 'status',
    async run({ accounts, body, urls }) {
      const json = await accounts.register(body);
      if (json.status === 'unverified') return { json, to: urls.path('resend'), notice: 'applied' };
      return { json, to: urls.path('login'), notice: json.status === 'pending' ? 'pending' : 'registered' };
    },
  },
  {
    path: 'verify',
    access,
    screen: verify,
    summary: 'Confirm an address. Another browser than the one that asked also gives the password',
    fields: ['token', 'password?'],
    gives: 'status',
    async run({ accounts, body, session, urls }) {
      const { id, status } = await accounts.verify(body);
      const to = urls.path(session.userId === id ? '' : 'login');
      return { json: { status }, to, notice: status === 'pending' ? 'pending' : 'verified' };
    },
  },
  {
    path: 'resend',
    access,
    screen: resend,
    summary: 'Mail a new confirmation link',
    fields: ['email'],
    status: 202,
    async run({ accounts, body, urls }) {
      await accounts.resendVerification(body);
      return { to: urls.path('resend'), notice: 'resent' };
    },
  },
  {
    path: 'login',
    access,
    screen: login,
    summary: 'Log in with a username or an email address',
    fields: ['login', 'password', 'remember?'],
    gives: 'profile',
    async run({ accounts, body, session, urls }) {
      return { json: profileOf(await accounts.login(body)), to: session.returnTo(urls.path('')) };
    },
  },
  {
    path: 'logout',
    access,
    screen: logout,
    summary: 'Log out',
    async run({ accounts, session, urls }) {
      await accounts.logout();
      return { to: session.returnTo(urls.path('login')), notice: 'loggedOut' };
    },
  },
  {
    path: 'forgot',
    access,
    screen: forgot,
    summary: 'Mail a link for a new password',
    fields: ['email'],
    status: 202,
    async run({ accounts, body, urls }) {
      await accounts.requestPasswordReset(body);
      return { to: urls.path('login'), notice: 'resetSent' };
    },
  },
  {
    path: 'reset',
    access,
    screen: reset,
    summary: 'Set a new password with a mailed link, and end all sessions',
    fields: ['token', 'password'],
    async run({ accounts, body, urls }) {
      await accounts.resetPassword(body);
      return { to: urls.path('login'), notice: 'passwordReset' };
    },
  },
];
