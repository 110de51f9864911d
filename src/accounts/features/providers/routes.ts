import { described, ifValid, MAX_TEXT, trimmed } from '../../core/input/fields.js';
import { username } from '../../core/input/names.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { destinationOf } from '../../core/login/notes.js';
import { linkToken } from '../../core/mail/links.js';
import { wantsPage } from '../../core/session-port.js';
import { returnAddress } from '../../core/web/return-address.js';
import { get, post, type Call, type Route } from '../../core/web/route.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { Attempts } from './attempts.js';
import { callbackInput, detourForCookies, fromProvider, longText, withoutUndefined } from './callback-input.js';
import { withFailureLog } from './failure-log.js';
import { identityOf } from './identity-of.js';
import { ProviderClients } from './provider-clients.js';
import { ProviderLinks } from './provider-links.js';
import { ProviderSessions } from './provider-sessions.js';
import { comeBack, finishSignUp, sendToProvider, providerOf } from './round-trip.js';
import { suggestionsFrom } from './suggestions.js';
import * as schema from '../../core/web/schema.js';

const { boolean, list, object, string } = schema;
const urlAnswer = object({ url: string });
const refusalPage = 'providerProblem';

/** Gives `undefined` for what is no signed token at all. Anyone can post that, so it is not worth a line in the log. */
const logoutToken = described(
  (value: unknown) => ifValid(longText, value)?.match(/^[\w-]+(\.[\w-]*){2,4}$/)?.[0],
  fromProvider,
);

const callbackRoute = (call: Call): string => `providers/${providerOf(call).name}/callback`;

const returnToOf = ({ session }: Call): string | undefined => returnAddress(session) || undefined;

const listPage = get('providers', {
  access: 'member',
  summary: 'The login providers, and which of them this account has linked',
  answer: object({ providers: list(object({ name: string, label: string, linked: boolean })) }),
  async handle({ use, account, settings, texts }) {
    const linked = await use(ProviderLinks).linkedTo(account());
    const providers = settings.providers.map((it) => ({
      name: it.name,
      label: texts.label(it.label),
      linked: linked.includes(it),
    }));
    return { page: 'providers', json: { providers } };
  },
});

const signUpPage = get('providers/:name/sign-up', {
  access: 'anyone',
  summary: 'The form that asks for what a sign-up needs and the provider has not said',
  input: { token: linkToken },
  answer: object({ email: string, username: string }),
  refusalPage,
  async handle(call, { token }) {
    const provider = providerOf(call);
    // Going back after the sign-up leads here.
    if (call.session.userId && !call.refusal && wantsPage(call.request.req)) {
      const isOpen = await call
        .use(Attempts)
        .open(provider, token, ['signUp'])
        .then(Boolean, () => false);
      if (!isOpen) return { to: call.urls.path('') };
    }
    const { email, claims } = (await call.use(Attempts).open(provider, token, ['signUp'])).intent;
    const json = { email, username: ifValid(username, identityOf(provider, claims).username) };
    const suggestions = suggestionsFrom(claims, call.settings.profile);
    const providerSignUp = { ...json, name: provider.name, label: provider.label, suggestions };
    return { page: 'providerSignUp', data: { providerSignUp }, json };
  },
});

const guestRoutes: Route[] = [
  get('providers/:name', {
    access: 'anyone',
    summary: 'Send the browser to a provider to log in or sign up',
    alwaysRedirects: true,
    status: 303,
    refusalPage,
    handle: (call) => sendToProvider(call, { purpose: 'login', returnTo: destinationOf(call.request) }),
  }),
  get('providers/:name/callback', {
    access: 'anyone',
    summary: 'Where a provider sends the browser back to',
    input: { ...callbackInput, forwarded: fromProvider },
    alwaysRedirects: true,
    status: 303,
    refusalPage,
    handle: (call, { forwarded, ...fields }) =>
      detourForCookies(call, callbackRoute(call), { ...fields, forwarded }) ??
      withFailureLog(providerOf(call), () => comeBack(call, withoutUndefined(fields))),
  }),
  post('providers/:name/callback', {
    access: 'anyone',
    summary: 'For a provider that posts back. No Lax cookie comes with that, so the browser is sent on to the GET',
    input: { ...callbackInput, user: fromProvider },
    skipCsrf: true,
    alwaysRedirects: true,
    status: 303,
    async handle(call, { user, ...fields }) {
      const isKept = providerOf(call).preset === 'apple' && user && user.length <= MAX_TEXT;
      if (isKept && fields.state) await call.use(Attempts).keepPosted(fields.state, user);
      return { to: call.urls.path(callbackRoute(call), fields) };
    },
  }),
  signUpPage,
  post('providers/:name/sign-up', {
    access: 'anyone',
    summary: 'Finish a sign-up through a provider, and log in',
    input: (use) => ({ token: trimmed, ...use(SignUpForm).detailsInput }),
    answer: schema.accountSummary,
    form: signUpPage,
    handle: (call, { token, ...values }) => withFailureLog(providerOf(call), () => finishSignUp(call, token, values)),
  }),
  post('providers/:name/logout', {
    access: 'anyone',
    summary: 'OpenID Connect back-channel logout: ends the sessions that came from a login at the provider',
    input: { logout_token: logoutToken },
    answer: object({}),
    skipCsrf: true,
    async handle(call, { logout_token: token }) {
      const provider = providerOf(call);
      if (!token) throw call.texts.refuse('INVALID_LOGOUT_TOKEN', { values: { provider: provider.label } });
      const clients = call.use(ProviderClients);
      const claims = await withFailureLog(provider, () =>
        clients.call(provider, (client) => client.readLogoutToken(token), 'INVALID_LOGOUT_TOKEN'),
      );
      await call.use(ProviderSessions).logOut(provider, claims);
      return { to: call.urls.home };
    },
  }),
];

const memberRoutes: Route[] = [
  listPage,
  post('providers/:name/link', {
    access: 'member',
    summary: 'Begin to link a provider. Send the browser to `url`',
    answer: urlAnswer,
    form: listPage,
    handle(call) {
      call.use(Confirmation).require();
      return sendToProvider(call, { purpose: 'link', accountId: call.account().id, returnTo: returnToOf(call) });
    },
  }),
  post('providers/:name/unlink', {
    access: 'member',
    summary: 'Unlink a provider, and end the other sessions that came from it',
    form: listPage,
    async handle(call) {
      call.use(Confirmation).require();
      await call.use(ProviderLinks).unlink(call.account(), providerOf(call));
      return { to: returnToOf(call) ?? call.urls.path(''), notice: 'providerUnlinked' };
    },
  }),
  post('providers/:name/confirm', {
    // A pending login may have to confirm before it sets up a factor, so the handler refuses other guests itself.
    access: 'anyone',
    summary: 'Begin to confirm a risky step by a fresh login at a provider. Send the browser to `url`',
    answer: urlAnswer,
    refusalPage,
    async handle(call) {
      const { account } = await call.use(CurrentAccount).requireOwner();
      await call.use(ProviderLinks).requireConfirmsAt(account, providerOf(call));
      return sendToProvider(call, {
        purpose: 'confirm',
        accountId: account.id,
        startedAt: Date.now(),
        returnTo: returnToOf(call),
      });
    },
  }),
];

export const routes = [...guestRoutes, ...memberRoutes];
