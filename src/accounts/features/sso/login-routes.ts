import { checkbox, code, described, textUpTo, trimmed } from '../../core/input/fields.js';
import { email } from '../../core/input/names.js';
import { destinationOf } from '../../core/login/notes.js';
import { linkToken } from '../../core/mail/links.js';
import type { Endpoint } from '../../core/web/endpoint.js';
import { type Call, type Route, formPage, get, post } from '../../core/web/route.js';
import { isId } from '../organizations/names.js';
import { apiTag } from '../organizations/route.js';
import { callbackInput, detourForCookies, fromProvider, withoutUndefined } from '../providers/callback-input.js';
import { Connections } from './connections.js';
import { Saml } from './protocol/saml.js';
import { comeBack, finishLink } from './round-trip.js';
import { SsoAttempts, providerOf } from './sso-attempts.js';
import { SsoVisits } from './visits.js';
import * as schema from '../../core/web/schema.js';

const { string, object } = schema;

const MAX_RESPONSE = 100_000;

const access = 'anyone';
const detour = { access, apiTag, alwaysRedirects: true, status: 303, refusalPage: 'ssoProblem' } as const;

const samlResponse = described((value: unknown) => textUpTo(MAX_RESPONSE, value), { isSecret: true });

const routeIn = ({ params }: Call, route: string): string => `sso/${providerOf(params.id).name}/${route}`;

const emailPage = formPage('sso', access, 'The form that asks for a work email address');

const linkPage = get('sso/:id/link', {
  access,
  apiTag,
  summary: 'The form for the mailed code that links an account to its organization',
  input: { token: linkToken },
  answer: object({ email: string }),
  refusalPage: 'ssoProblem',
  async handle(call, { token }) {
    const { email, returnTo } = (await call.use(SsoAttempts).open(providerOf(call.params.id), token, ['link'])).intent;
    const data = { ssoLink: { route: routeIn(call, 'link'), email }, ssoLogin: { returnTo, email } };
    return { page: 'ssoLink', data, json: { email } };
  },
});

export const loginRoutes: Route[] = [
  { ...emailPage, apiTag },
  linkPage,
  post('sso', {
    access,
    apiTag,
    summary: "Begin a login at the identity provider of an email address's domain. Send the browser to `url`",
    input: { email, freshLogin: checkbox },
    answer: object({ url: string }),
    form: emailPage,
    async handle({ use, request }, input) {
      const url = await use(SsoVisits).beginByEmail(input.email, destinationOf(request), input.freshLogin);
      return { to: url, json: { url } };
    },
  }),
  get('sso/:id/start', {
    ...detour,
    summary: "Send the browser to an organization's identity provider to log in",
    async handle({ use, params, request }) {
      const connection = await use(Connections).require(params.id);
      const visit = { purpose: 'login', connectionId: connection.id, returnTo: destinationOf(request) } as const;
      return { to: await use(SsoVisits).begin(connection, visit) };
    },
  }),
  get('sso/:id/callback', {
    ...detour,
    summary: "Where an organization's provider sends the browser back to",
    input: { ...callbackInput, forwarded: fromProvider },
    handle: (call, { forwarded, ...fields }) =>
      detourForCookies(call, routeIn(call, 'callback'), { ...fields, forwarded }) ??
      comeBack(call, withoutUndefined(fields)),
  }),
  post('sso/:id/callback', {
    ...detour,
    summary:
      'Where a SAML provider posts its response. No Lax cookie comes with that, so the browser is sent on to the GET',
    input: { SAMLResponse: samlResponse, RelayState: fromProvider },
    skipCsrf: true,
    async handle(call, { SAMLResponse: response, RelayState: state = '' }) {
      const connection = await call.use(Connections).find(call.params.id);
      const fields = connection ? await call.use(SsoVisits).receiveSamlPost(connection, state, response) : { state };
      // One that nobody asked for, as from the provider's own dashboard, signs nobody in. It starts a login of ours.
      const isUnasked = !('code' in fields) && !Buffer.from(response, 'base64').includes('InResponseTo=');
      return {
        to: isUnasked ? call.urls.path(routeIn(call, 'start')) : call.urls.path(routeIn(call, 'callback'), fields),
      };
    },
  }),
  post('sso/:id/link', {
    access,
    apiTag,
    summary: 'Link an account by the mailed code, and log in',
    input: { token: trimmed, code },
    answer: schema.accountSummary,
    form: linkPage,
    handle: (call, input) => finishLink(call, input.token, input.code),
  }),
];

export const metadataEndpoint: Endpoint = {
  method: 'GET',
  path: 'sso/:id/metadata',
  // It is the same for any id, and so does not tell which organizations exist.
  async handle({ use, params: { id }, texts }) {
    if (!isId(id)) throw texts.refuse('ORGANIZATION_NOT_FOUND');
    const headers = {
      'Content-Type': 'application/samlmetadata+xml; charset=utf-8',
      'Content-Disposition': 'attachment; filename="metadata.xml"',
    };
    return { status: 200, headers, body: await use(Saml).ownMetadata(id) };
  },
};
