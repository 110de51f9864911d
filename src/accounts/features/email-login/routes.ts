import { optional } from '../../core/input/fields.js';
import { answerLogin, nextPage } from '../../core/login/login-routes.js';
import { linkToken } from '../../core/mail/links.js';
import { get, post, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { askInput, EmailLogin, finishInput } from './email-login.js';

const access = 'anyone';

const askPage = get('email-login', {
  access,
  summary: 'The form that asks for a login link',
  handle: () => ({ page: 'emailLogin' }),
});

const finishPage = get('email-login/finish', {
  access,
  summary: 'The page that the mailed link opens, or without a token the form for the code. It spends nothing',
  input: { token: optional(linkToken) },
  answer: schema.link,
  refusalPage: 'emailLogin',
  async handle({ use }, { token }) {
    const page = 'emailLoginFinish';
    if (token === undefined) {
      const { email, remember } = await use(EmailLogin).asked();
      return { page, data: { codeSentTo: email, codeRemembers: remember } };
    }
    const link = await use(EmailLogin).inspect(token);
    return { page, data: { link }, json: link };
  },
});

export const routes: Route[] = [
  ...[askPage, finishPage],
  post('email-login', {
    access,
    summary: 'Mail a link and a code to log in with',
    input: askInput,
    status: 202,
    form: askPage,
    async handle(call, input) {
      await call.use(EmailLogin).ask(call.request, input);
      return { to: await nextPage(call, 'email-login/finish'), notice: 'loginSent' };
    },
  }),
  post('email-login/finish', {
    access,
    summary: 'Log in with the token of the mailed link, or with the code in the browser that asked',
    input: finishInput,
    answer: schema.accountSummary,
    form: finishPage,
    handle: (call, input) => answerLogin(call, () => call.use(EmailLogin).finish(call.request, input)),
  }),
];
