import { Background } from '../../../core/background.js';
import { header } from '../../../core/session-port.js';
import { clientIp, networkOf } from '../../../core/throttle/client-ip.js';
import { Throttle } from '../../../core/throttle/throttle.js';
import { type Endpoint, type EndpointAnswer, FOR_ANY_ORIGIN, jsonAnswer } from '../../../core/web/endpoint.js';
import { FORM, parseBody } from '../../../core/web/request-body.js';
import { KeyUses } from '../../api-keys/key-uses.js';
import { MembershipReads } from '../../organizations/membership-reads.js';
import { unmetRequirement } from '../../organizations/policy.js';
import { SigningKeys } from '../../signing-keys/signing-keys.js';
import { OpenRegistration } from '../clients/open-registration.js';
import { scopesIn } from '../grants/grant.js';
import { type EndReason, Grants } from '../grants/grants.js';
import { Tokens } from '../grants/tokens.js';
import { OFFLINE } from '../options.js';
import { Resources } from '../resources.js';
import { GRANTS } from '../tables.js';
import { Discovery, SERVER_DOCUMENTS } from './discovery.js';
import { Engine, type EngineAnswer, type EngineRequest } from './engine.js';
import { OAuthError, answerError } from './oauth-error.js';

type Call = Parameters<Endpoint['handle']>[0];

const MAX_KILOBYTES = 32;
const DEVICE_REQUESTS = { name: 'deviceRequestsPerAddress', limit: 100, window: 900_000 };

/** Each comes with the answer that a browser asks for first. */
const endpoint = (methods: Endpoint['method'][], path: string, work: Endpoint['handle']): Endpoint[] => [
  ...methods.map((method): Endpoint => ({
    method,
    path: `oauth/${path}`,
    bodyType: FORM,
    refuse: answerError,
    handle: (call) => call.use(Background).step(() => work(call)),
  })),
  {
    method: 'OPTIONS',
    path: `oauth/${path}`,
    handle: () => Promise.resolve({ status: 204, headers: FOR_ANY_ORIGIN }),
  },
];

async function bodyOf({ request, texts }: Call): Promise<Record<string, unknown>> {
  await parseBody(request, texts, MAX_KILOBYTES);
  return Object(request.appRequest.body) as Record<string, unknown>;
}

/** The app's parser may have made anything of a body. What a form cannot hold is left out. */
function formOf(fields: Record<string, unknown>): string {
  const form = new URLSearchParams();
  for (const [name, values] of Object.entries(fields))
    for (const value of [values].flat()) if (typeof value === 'string') form.append(name, value);
  return form.toString();
}

/** At a refresh many clients repeat what they first asked for, with the scopes that were passed over then. */
function scopeAtRefresh({ use }: Call, scope: unknown): unknown {
  if (typeof scope !== 'string') return scope;
  const named = scopesIn(scope).filter((it) => it !== OFFLINE);
  const known = named.filter((it) => use(Resources).knowsScope(it));
  return (known.length > 0 ? known : named).join(' ');
}

async function toEngineRequest(call: Call, path: string, changes?: object): Promise<EngineRequest> {
  const { req } = call.request;
  const form = req.method === 'POST' ? formOf({ ...(await bodyOf(call)), ...changes }) : undefined;
  return { path, form, authorization: header(req, 'authorization') };
}

async function endGrantIfAsked({ use }: Call, { owned, endsGrant }: EngineAnswer, reason: EndReason): Promise<void> {
  if (owned && endsGrant) await use(Grants).end(owned.grant.accountId, ({ id }) => id === owned.grant.id, reason);
}

async function forward(call: Call, path: string, changes?: object): Promise<EngineAnswer> {
  const answer = await call.use(Engine).call(await toEngineRequest(call, path, changes));
  const grant = answer.owned?.grant;
  // A client that only logs people in sends its tokens to none of the app's routes.
  if (grant && answer.status === 200 && (answer.spent?.kind ?? 'refresh') === 'refresh')
    call.use(KeyUses).note(GRANTS, grant.id, { used_at: grant.usedAt });
  await endGrantIfAsked(call, answer, 'reuse');
  return answer;
}

const reply = ({ status, json = {}, challenge }: EngineAnswer, more?: object): EndpointAnswer =>
  jsonAnswer(status, { ...json, ...more }, challenge ? { 'WWW-Authenticate': challenge } : {});

async function token(call: Call): Promise<EndpointAnswer> {
  const { resource, scope } = await bodyOf(call);
  const answer = await forward(call, '/token', { scope: scopeAtRefresh(call, scope) });
  const { status, owned, spent, issued } = answer;
  if (status !== 200 || !owned || !spent) return reply(answer);
  if (resource !== undefined && resource !== '' && call.use(Resources).pathOf(resource) !== owned.grant.resource)
    throw new OAuthError('invalid_target', 'resource must be the one that the user has consented to');
  return reply(answer, { expires_in: await call.use(Tokens).exchange(owned.grant, spent, issued) });
}

async function introspect(call: Call): Promise<EndpointAnswer> {
  const answer = await forward(call, '/introspect');
  const grant = answer.json?.active === true ? answer.owned?.grant : undefined;
  if (!grant) return reply(answer);
  const { resource, organizationId, accountId, proof } = grant;
  // It names an organization only while the token could enter that here.
  const membership = await call.use(MembershipReads).find(organizationId, accountId);
  const shown = { secondFactor: proof.secondFactor !== undefined, organizationId: proof.organizationId };
  const org = membership && !unmetRequirement(membership, shown) ? organizationId : undefined;
  return reply(answer, { aud: call.use(Resources).urlOf(resource), org, confined: proof.isConfined });
}

async function revoke(call: Call): Promise<EndpointAnswer> {
  const answer = await call.use(Engine).call(await toEngineRequest(call, '/revoke'), { isRevocation: true });
  await endGrantIfAsked(call, answer, 'client');
  return reply(answer);
}

async function authorizeDevice(call: Call): Promise<EndpointAnswer> {
  await call.use(Throttle).count([{ ...DEVICE_REQUESTS, about: networkOf(clientIp()) }]);
  await call.use(OpenRegistration).refreshDocument(new URLSearchParams(formOf(await bodyOf(call))).get('client_id'));
  return reply(await forward(call, '/device/authorize'));
}

const register = async (call: Call): Promise<EndpointAnswer> =>
  jsonAnswer(201, await call.use(OpenRegistration).register(await bodyOf(call)));

export const endpoints: Endpoint[] = [
  ...endpoint(['POST'], 'token', token),
  ...endpoint(['POST'], 'introspect', introspect),
  ...endpoint(['POST'], 'revoke', revoke),
  ...endpoint(['POST'], 'device/authorize', authorizeDevice),
  ...endpoint(['GET', 'POST'], 'userinfo', async (call) => reply(await forward(call, '/userinfo'))),
  ...endpoint(['GET'], 'jwks', async ({ use }) => jsonAnswer(200, await use(SigningKeys).published('idToken'))),
  ...endpoint(['POST'], 'register', register).map((it): Endpoint => ({
    ...it,
    isOn: ({ oauth }) => oauth?.openRegistration === true,
  })),
  ...SERVER_DOCUMENTS.flatMap((path) =>
    endpoint(['GET'], path, async ({ use }) => jsonAnswer(200, await use(Discovery).ofServer())),
  ),
];
