import { CurrentAccount } from '../../core/login/current-account.js';
import { destinationOf } from '../../core/login/notes.js';
import { nextPage } from '../../core/login/login-routes.js';
import { linkToken } from '../../core/mail/links.js';
import { wantsPage } from '../../core/session-port.js';
import { get, post, type Call, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { resendInput, SignUps } from './sign-ups.js';
import { Verification, verifyInput } from './verification.js';
import { returnAddress } from '../../core/web/return-address.js';

const access = 'anyone';
const precondition = ({ use }: Call): void => use(SignUps).assertOpen();
const statusAnswer = schema.object({ status: schema.status, message: schema.string });

const registerPage = get('register', {
  access,
  summary: 'The sign-up form',
  precondition,
  async handle({ use, request, refusal, session, urls, values, texts }) {
    if (!refusal && wantsPage(request.req) && use(CurrentAccount).of(request))
      return { to: returnAddress(session, urls.path('')), notice: 'hasAccount' };
    // A form with other errors is refused before its name is tried. The visitor should hear of them all at once.
    const isTaken = refusal && (await use(SignUps).isTaken(values.username));
    return { page: 'register', data: isTaken ? { errors: { username: texts.say('error.USERNAME_TAKEN') } } : {} };
  },
});

const resendPage = get('resend', {
  access,
  summary: 'The form that asks for a new confirmation link',
  handle: async ({ use }) => ({ page: 'resend', data: { signUp: await use(SignUps).findOwn() } }),
});

const verifyPage = get('verify', {
  access,
  summary: 'The page that the mailed link opens. It spends nothing',
  input: { token: linkToken },
  answer: schema.link,
  refusalPage: 'resend',
  async handle({ use }, { token }) {
    const data = await use(Verification).inspect(token);
    return { page: 'verify', data, json: data.link };
  },
});

export const routes: Route[] = [
  registerPage,
  resendPage,
  verifyPage,
  post('register', {
    access,
    summary: 'Sign up',
    input: (use) => use(SignUps).input,
    status: 202,
    answer: statusAnswer,
    form: registerPage,
    precondition,
    async handle(call, input) {
      const json = { status: await call.use(SignUps).register(input, call.request.appRequest.body) };
      if (json.status === 'unverified') return { json, to: await nextPage(call, 'resend'), notice: 'applied' };
      return { json, to: await nextPage(call, 'login'), notice: json.status === 'pending' ? 'pending' : 'registered' };
    },
  }),
  post('verify', {
    access,
    summary: 'Confirm an email address. Another browser than the one that asked also gives the password',
    input: verifyInput,
    answer: statusAnswer,
    form: verifyPage,
    async handle(call, input) {
      const destination = destinationOf(call.request);
      const { id, status, username } = await call.use(Verification).verify(input);
      await call.use(SignUps).noteVerified(id, username);
      const to = call.session.userId === id ? (destination ?? call.urls.path('')) : await nextPage(call, 'login');
      return { json: { status }, to, notice: status === 'pending' ? 'pending' : 'verified' };
    },
  }),
  post('resend', {
    access,
    summary: 'Mail a new confirmation link',
    input: resendInput,
    status: 202,
    form: resendPage,
    async handle(call, input) {
      await call.use(SignUps).resend(input);
      return { to: await nextPage(call, 'resend'), notice: 'resent' };
    },
  }),
];
