import { optional } from '../../core/input/fields.js';
import { answerLogin, nextPage } from '../../core/login/login-routes.js';
import { linkToken } from '../../core/mail/links.js';
import { get, Outcome, post, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { askInput, EmailLogin, finishInput } from './email-login.js';
import { returnAddress } from '../../core/web/return-address.js';

const access = 'anyone';

const codePage = ({ email, remember }: { email?: string; remember?: boolean }): Outcome => ({
  page: 'emailLoginFinish',
  data: { codeSentTo: email, codeRemembers: remember },
});

const askPage = get('email-login', {
  access,
  summary: 'The form that asks for a login link',
  async handle({ use, refusal, values }) {
    // No further mail is sent for now, but the last one's code still works.
    const asked = refusal?.code === 'THROTTLED' ? await use(EmailLogin).asked() : undefined;
    return asked?.email && asked.email === values.email ? codePage(asked) : { page: 'emailLogin' };
  },
});

const finishPage = get('email-login/finish', {
  access,
  summary: 'The page that the mailed link opens, or without a token the form for the code. It spends nothing',
  input: { token: optional(linkToken) },
  answer: schema.link,
  refusalPage: 'emailLogin',
  async handle({ use, session, urls, refusal }, { token }) {
    if (token === undefined) {
      const asked = await use(EmailLogin).asked();
      // The link has logged this browser in from another tab.
      return session.userId && !asked.email && !refusal
        ? { to: returnAddress(session, urls.path('')) }
        : codePage(asked);
    }
    const link = await use(EmailLogin).inspect(token);
    return { page: 'emailLoginFinish', data: { link }, json: link };
  },
});

export const routes: Route[] = [
  askPage,
  finishPage,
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
