import type { PageName } from '../pages/page.js';
import { notedApplication } from '../registration/applicant-note.js';
import { destinationOf, nextPage } from './return-to.js';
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
const resend: Screen = {
  ...formPage('resend', 'The form that asks for a new confirmation link'),
  async load({ accounts }) {
    const id = await notedApplication();
    const own = id === undefined ? undefined : await accounts.findById(id);
    return {
      json: {},
      signUp: own?.status === 'unverified' ? { username: own.username, email: own.email } : undefined,
    };
  },
};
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
    repeatable: true,
    summary: 'Apply for an account',
    fields: ['username', 'email', 'password'],
    status: 202,
    gives: 'status',
    async run(call) {
      const { accounts, body } = call;
      const json = await accounts.register(body);
      if (json.status === 'unverified') return { json, to: await nextPage(call, 'resend'), notice: 'applied' };
      return { json, to: await nextPage(call, 'login'), notice: json.status === 'pending' ? 'pending' : 'registered' };
    },
  },
  {
    path: 'verify',
    access,
    screen: verify,
    summary: 'Confirm an address. Another browser than the one that asked also gives the password',
    fields: ['token', 'password?'],
    gives: 'status',
    async run(call) {
      const { accounts, body, session, urls } = call;
      const { id, status } = await accounts.verify(body);
      const to = session.userId === id ? urls.path('') : await nextPage(call, 'login');
      return { json: { status }, to, notice: status === 'pending' ? 'pending' : 'verified' };
    },
  },
  {
    path: 'resend',
    access,
    screen: resend,
    repeatable: true,
    summary: 'Mail a new confirmation link',
    fields: ['email'],
    status: 202,
    async run(call) {
      const { accounts, body } = call;
      await accounts.resendVerification(body);
      return { to: await nextPage(call, 'resend'), notice: 'resent' };
    },
  },
  {
    path: 'login',
    access,
    screen: login,
    repeatable: true,
    summary: 'Log in with a username or an email address',
    fields: ['login', 'password', 'remember?'],
    gives: 'profile',
    async run(call) {
      // Read first, as the login drops the guest's notes.
      const to = (await destinationOf(call)) ?? call.urls.path('');
      return { json: profileOf(await call.accounts.login(call.body)), to };
    },
  },
  {
    path: 'logout',
    access,
    screen: logout,
    repeatable: true,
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
    repeatable: true,
    summary: 'Mail a link for a new password',
    fields: ['email'],
    status: 202,
    async run(call) {
      const { accounts, body } = call;
      await accounts.requestPasswordReset(body);
      return { to: await nextPage(call, 'login'), notice: 'resetSent' };
    },
  },
  {
    path: 'reset',
    access,
    screen: reset,
    summary: 'Set a new password with a mailed link, and end all sessions',
    fields: ['token', 'password'],
    async run(call) {
      const { accounts, body } = call;
      await accounts.resetPassword(body);
      return { to: await nextPage(call, 'login'), notice: 'passwordReset' };
    },
  },
];
