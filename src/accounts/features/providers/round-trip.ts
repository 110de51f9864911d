import { LatchkeyError } from '../../../errors.js';
import type { StoredAccount } from '../../core/account/account.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { nextPage } from '../../core/login/login-routes.js';
import { writeGuestNote } from '../../core/login/notes.js';
import { summaryOf, type Call, type Outcome } from '../../core/web/route.js';
import type { Attempt } from './attempt-table.js';
import { Attempts, type Intent } from './attempts.js';
import { withFailureLog } from './failure-log.js';
import { requireMaxAge } from './login-age.js';
import { appleName } from './protocol/apple.js';
import type { Assertion, Challenge } from './protocol/provider-client.js';
import { ProviderClients } from './provider-clients.js';
import { ProviderEntry } from './provider-entry.js';
import { ProviderLinks } from './provider-links.js';
import type { Provider } from './provider-settings.js';

// A browser's way to a provider and back.

/** The gate records its own refusals. */
const REFUSED_BEFORE_GATE = /^(PROVIDER_|IDENTITY_|REGISTRATION_CLOSED)/;

export const providerOf = ({ use, params }: Call): Provider => use(ProviderClients).named(params.name);

const challengeOf = (
  { urls }: Call,
  { name }: Provider,
  { state, nonce, verifier }: Omit<Attempt, 'intent'>,
): Challenge => ({
  state,
  nonce,
  verifier,
  redirectUri: urls.link(`providers/${name}/callback`),
});

export async function sendToProvider(call: Call, intent: Intent): Promise<Outcome> {
  const provider = providerOf(call);
  // The provider sends a browser back, and that brings no bearer token.
  if (intent.purpose !== 'login' && call.request.takesIdByHeader) throw call.texts.refuse('BROWSER_REQUIRED');
  const url = await call.use(Attempts).begin(provider, intent, (attempt) => {
    const challenge = challengeOf(call, provider, attempt);
    return withFailureLog(provider, () =>
      call.use(ProviderClients).call(provider, (it) => it.authorizationUrl(challenge, intent.purpose === 'confirm')),
    );
  });
  return { to: url, json: { url } };
}

export async function comeBack(call: Call, callback: Record<string, string>): Promise<Outcome> {
  const { use, urls } = call;
  const provider = providerOf(call);
  const attempt = await use(Attempts).open(provider, callback.state, ['login', 'link', 'confirm']);
  await use(Attempts).spend(provider, attempt);
  const { intent } = attempt;
  // A provider goes by the real time, also while a test has moved our clock.
  const leftAt = Date.now() - attempt.age;
  const redeem = (): Promise<Assertion> =>
    use(ProviderClients).call(provider, async (client) => {
      const assertion = await client.redeem(callback, challengeOf(call, provider, attempt));
      // A confirmation has a stricter check, with a refusal of its own.
      if (intent.purpose !== 'confirm') requireMaxAge(provider, assertion.claims, leftAt);
      return assertion;
    });

  if (intent.purpose === 'login') {
    await noteDestination(call, intent);
    try {
      const { claims, ...rest } = await redeem();
      return await logInOrAsk(call, intent, { claims: { ...appleName(attempt.posted), ...claims }, ...rest });
    } catch (error) {
      if (error instanceof LatchkeyError && REFUSED_BEFORE_GATE.test(error.code)) {
        await use(LoginReports).recordFailure(undefined, { method: 'provider', provider: provider.name }, error.code);
      }
      throw error;
    }
  }
  // Someone else may have logged in on this browser meanwhile.
  const account = intent.purpose === 'link' ? call.account() : (await use(CurrentAccount).requireOwner()).account;
  if (account.id !== intent.accountId)
    throw use(Attempts).expired(provider, 'Another account has logged in on that browser meanwhile.');
  const { claims } = await redeem();
  if (intent.purpose === 'link') await use(ProviderLinks).link(account, provider, claims);
  else await use(ProviderLinks).confirm(account, provider, claims, intent.startedAt);
  return { to: intent.returnTo ?? urls.path(''), notice: intent.purpose === 'link' ? 'providerLinked' : 'confirmed' };
}

async function logInOrAsk(call: Call, { returnTo }: Intent, assertion: Assertion): Promise<Outcome> {
  const provider = providerOf(call);
  const found = await call.use(ProviderEntry).accountFor(provider, assertion);
  if (typeof found !== 'string') return logIn(call, found, assertion, returnTo);
  const intent = { purpose: 'signUp', email: found, claims: assertion.claims, returnTo } as const;
  return call.use(Attempts).begin(provider, intent, ({ state }) => ({
    to: call.urls.path(`providers/${provider.name}/sign-up`, { token: state, returnTo }),
  }));
}

async function logIn(call: Call, account: StoredAccount, assertion: Assertion, returnTo?: string) {
  const json = summaryOf(await call.use(ProviderEntry).logIn(account, providerOf(call), assertion));
  return { json, to: returnTo ?? call.urls.path('') };
}

/** Ends the sign-up that a callback has left open. */
export async function finishSignUp(call: Call, token: string, values: { username?: string }): Promise<Outcome> {
  const { use, request } = call;
  const provider = providerOf(call);
  const attempt = await use(Attempts).open(provider, token, ['signUp']);
  const { claims, email, returnTo } = attempt.intent;
  // A form that was left open in another tab or browser must not be a login to the account.
  if (await use(ProviderEntry).hasAccount(provider, claims, email))
    throw use(Attempts).expired(provider, 'The person got an account while the sign-up form was open.');
  const account = await use(ProviderEntry).signUp(provider, claims, values, request.appRequest.body);
  await use(Attempts).spend(provider, attempt);
  if (account.status !== 'pending') {
    return { ...(await logIn(call, account, { claims, tokens: {} }, returnTo)), notice: 'providerSignedUp' };
  }
  return { json: { status: account.status }, to: await nextPage(call, 'login'), notice: 'pending' };
}

/** The callback's URL cannot carry `returnTo`. The gate and the pages after a refusal find it in the session. */
export async function noteDestination({ session }: Call, { returnTo }: { returnTo?: string }): Promise<void> {
  if (!returnTo) return;
  await writeGuestNote('returnTo', returnTo);
  await session.save();
}
