import { answerLogin, loginPage, nextPage } from '../../core/login/login-routes.js';
import { linkToken } from '../../core/mail/links.js';
import { formPage, get, post, type Call, type Outcome, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { Credentials, loginInput } from './credentials.js';
import { PasswordChange } from './password-change.js';
import { forgotInput, PasswordReset, resetInput } from './password-reset.js';
import { returnAddress } from '../../core/web/return-address.js';

const forgotPage = formPage('forgot', 'anyone', 'The form that asks for a reset link');
const changePage = formPage('password', 'member', 'The form that changes the password');

const resetPage = get('reset', {
  access: 'anyone',
  summary: 'The page that the mailed link opens. It spends nothing',
  input: { token: linkToken },
  answer: schema.link,
  refusalPage: 'forgot',
  async handle({ use }, { token }) {
    const data = await use(PasswordReset).inspect(token);
    return { page: 'reset', data, json: data.link };
  },
});

const afterChange = ({ session, urls }: Call): Outcome => ({
  to: returnAddress(session, urls.path('')),
  notice: 'passwordChanged',
});

export const routes: Route[] = [
  forgotPage,
  resetPage,
  changePage,
  post('login', {
    access: 'anyone',
    summary: 'Log in with a username or an email address',
    input: loginInput,
    answer: schema.accountSummary,
    form: loginPage,
    handle: (call, input) => answerLogin(call, () => call.use(Credentials).logIn(input)),
  }),
  post('forgot', {
    access: 'anyone',
    summary: 'Mail a link for a new password',
    input: forgotInput,
    status: 202,
    form: forgotPage,
    async handle(call, input) {
      await call.use(PasswordReset).request(input);
      return { to: await nextPage(call, 'login'), notice: 'resetSent' };
    },
  }),
  post('reset', {
    access: 'anyone',
    summary: 'Set a new password with a mailed link, and end all sessions',
    input: resetInput,
    form: resetPage,
    async handle(call, input) {
      const isPending = (await call.use(PasswordReset).reset(input)) === 'pending';
      return { to: await nextPage(call, 'login'), notice: isPending ? 'passwordResetPending' : 'passwordReset' };
    },
  }),
  post('password', {
    access: 'member',
    summary: 'Change the password, and end all other sessions',
    input: (use) => use(PasswordChange).input,
    form: changePage,
    async handle(call, input) {
      await call.use(PasswordChange).change(call.account(), input);
      return afterChange(call);
    },
  }),
];
