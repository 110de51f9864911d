import { LatchkeyError } from '../../../../errors.js';
import { textUpTo } from '../../../core/input/fields.js';
import { Confirmation } from '../../../core/login/confirmation.js';
import { CurrentAccount } from '../../../core/login/current-account.js';
import { bodyField, wantsPage } from '../../../core/session-port.js';
import { type Call, type Outcome, type Route, get, post } from '../../../core/web/route.js';
import * as schema from '../../../core/web/schema.js';
import { type Authorization, Authorizations, MAX_QUERY } from './authorizations.js';
import { Consents } from './consents.js';
import { apiTag, consentAnswer, decisionInput } from './fields.js';

const { string, object } = schema;

/** A client that asks for a new login gets one that is this recent, as the way back from it takes a moment. */
const FRESH = 30_000;
const TIME_TO_READ = 600_000;

const ofMember = { access: 'member', apiTag, allowsConfined: true, refusalPage: 'oauthProblem' } as const;

const queryOf = ({ request }: Call): string => request.publicTarget.replace(/^[^?]*\??/, '');

const redirectTo = (url: string): Outcome => ({ to: url, json: { url } });

function requireRecent({ use, request }: Call, { maxAge }: Authorization, slack: number, mayRedirect = true): void {
  if (maxAge !== undefined) use(Confirmation).require(request, Math.max(maxAge, FRESH) + slack, mayRedirect);
}

async function allow(call: Call, authorization: Authorization, organization?: string): Promise<string> {
  const pageWith = (id: string): string => {
    const query = new URLSearchParams(authorization.query);
    query.set('organization', id);
    return `${call.urls.path('oauth/consent')}?${query.toString()}`;
  };
  const owned = await call.use(Consents).grantFor(call, authorization, pageWith, organization);
  return call.use(Authorizations).allow(authorization, owned);
}

const isExpectedUser = ({ subject }: Authorization, { id }: { id: string }): boolean => (subject ?? id) === id;

/** Gives the URL with the client's error for a bad request, and for one that is meant for another member. */
async function checkForMember({ use, account }: Call, query: string): Promise<Authorization | string> {
  const authorization = await use(Authorizations).check(query);
  if (typeof authorization === 'string' || isExpectedUser(authorization, account())) return authorization;
  return use(Authorizations).refuse(authorization, 'login_required');
}

/** For `prompt=none`, which may show no page. */
async function authorizeSilently(call: Call, authorization: Authorization): Promise<string> {
  const refuse = (error: string) => call.use(Authorizations).refuse(authorization, error);
  // Only reading the user finds out whether a role that the app gives needs a second factor.
  const account = (await call.session.user()) ? call.use(CurrentAccount).of(call.request) : undefined;
  if (!account || !isExpectedUser(authorization, account)) return refuse('login_required');
  if (!authorization.client.trusted) return refuse('consent_required');
  try {
    requireRecent(call, authorization, 0, false);
    return await allow(call, authorization);
  } catch (error) {
    if (!(error instanceof LatchkeyError) || error.getStatus() >= 500) throw error;
    // The device signs without a page, and comes back.
    if (error.code === 'DEVICE_SIGNATURE_REQUIRED' && error.getStatus() < 400) throw error;
    return refuse(error.code === 'CONFIRMATION_REQUIRED' ? 'login_required' : 'interaction_required');
  }
}

const consentPage = get('oauth/consent', {
  ...ofMember,
  summary: 'What a client asks for, by the query of `oauth/authorize`. If there is nothing to ask, it gives `url`',
  answer: { ...object({ consent: consentAnswer, request: string, url: string }), required: [] },
  async handle(call) {
    const { use, request } = call;
    const authorization = await checkForMember(call, bodyField(request.appRequest, 'request') ?? queryOf(call));
    if (typeof authorization === 'string') return redirectTo(authorization);
    const { client, prompts, query } = authorization;
    requireRecent(call, authorization, call.refusal ? TIME_TO_READ : 0);
    const isAsked = !client.trusted || prompts.has('consent') || prompts.has('select_account') || call.refusal;
    if (!isAsked) return redirectTo(await allow(call, authorization));
    const consent = await use(Consents).describe(call, authorization);
    const data = { consent, consentForm: { route: 'oauth/consent', fields: { request: query } } };
    return { page: 'oauthConsent', data, json: { consent, request: query } };
  },
});

export const codeRoutes: Route[] = [
  get('oauth/authorize', {
    access: 'anyone',
    apiTag,
    alwaysRedirects: true,
    status: 303,
    refusalPage: 'oauthProblem',
    summary: 'Where an OAuth client sends the browser to ask for access',
    async handle(call) {
      const { use, urls, request } = call;
      const authorization = await use(Authorizations).check(queryOf(call));
      if (typeof authorization === 'string') return redirectTo(authorization);
      if (authorization.prompts.has('none')) return redirectTo(await authorizeSilently(call, authorization));
      // A browser that comes from the client's site brings no Strict cookie.
      const viaPage = request.cookies.areStrict && wantsPage(request.req);
      return { to: `${urls.path('oauth/consent')}?${authorization.query}`, viaPage };
    },
  }),
  consentPage,
  post('oauth/consent', {
    ...ofMember,
    summary: 'Allow or deny what a client asks for. Send the browser to `url`',
    input: { request: (value: unknown) => textUpTo(MAX_QUERY, value), ...decisionInput },
    answer: object({ url: string }),
    form: consentPage,
    async handle(call, { request, decision, organization }) {
      const authorization = await checkForMember(call, request);
      if (typeof authorization === 'string') return redirectTo(authorization);
      if (decision === 'deny') return redirectTo(await call.use(Authorizations).deny(authorization));
      requireRecent(call, authorization, TIME_TO_READ);
      return redirectTo(await allow(call, authorization, organization));
    },
  }),
];
