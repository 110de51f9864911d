import { described, optional, trimmed } from '../../core/input/fields.js';
import type { Route } from '../../core/web/route.js';
import { Domains } from '../domains/domains.js';
import { getInOrganization, postInOrganization } from '../organizations/route.js';
import { connectionInput } from './connection-input.js';
import { addressesOf, describeConnection } from './connection.js';
import { Connections } from './connections.js';
import { SsoAttempts, providerOf } from './sso-attempts.js';
import { SsoVisits } from './visits.js';
import * as schema from '../../core/web/schema.js';

const { string, time, object, oneOf } = schema;

const role = 'owner';

const always = { type: oneOf(['oidc', 'saml']), issuer: string, testedAt: { ...time, nullable: true } };
const connectionAnswer = {
  ...object({ ...always, clientId: string, metadataUrl: string, certificatesExpireAt: time }),
  required: Object.keys(always),
};

const ssoPage = getInOrganization('sso', {
  role,
  tab: { order: 44, label: 'organization.sso' },
  summary: "An organization's identity provider, and what to enter there",
  input: { test: described(optional(trimmed), { isInternal: true, isSecret: true }) },
  answer: object({
    connection: { ...connectionAnswer, nullable: true },
    callbackUrl: string,
    entityId: string,
    startUrl: string,
  }),
  async handle({ use, organization: { id, policy }, frame, urls }, { test }) {
    const stored = await use(Connections).find(id);
    const connection = stored ? describeConnection(stored) : null;
    const addresses = addressesOf(urls, id);
    const tested =
      test === undefined
        ? undefined
        : await use(SsoAttempts)
            .open(providerOf(id), test, ['result'])
            .catch(() => undefined);
    const certificates = use(Connections).certificateWarningFor(connection);
    const sso = { ...addresses, connection, test: tested?.intent.result, certificates };
    const data = { ...frame, policy, sso, domains: await use(Domains).list(id) };
    return { page: 'organizationSso', data, json: { connection, ...addresses } };
  },
});

export const setUpRoutes: Route[] = [
  ssoPage,
  postInOrganization('sso', {
    role,
    summary: 'Connect an identity provider, in place of any before it',
    input: connectionInput,
    answer: connectionAnswer,
    form: ssoPage,
    needsConfirmation: true,
    async handle({ use, organization, by, pathTo }, input) {
      return {
        to: pathTo('sso'),
        notice: organization.policy.requireSso ? 'ssoUntested' : 'ssoConnected',
        json: await use(Connections).connect(organization.id, input, by),
      };
    },
  }),
  postInOrganization('sso/test', {
    role,
    summary: 'Begin a test login, which signs nobody in. Send the browser to `url`',
    answer: object({ url: string }),
    form: ssoPage,
    async handle({ use, organization, by, request, texts }) {
      if (request.takesIdByHeader) throw texts.refuse('BROWSER_REQUIRED');
      const connection = await use(Connections).require(organization.id);
      const visit = {
        purpose: 'test',
        connectionId: connection.id,
        version: connection.version,
        accountId: by.account.id,
      } as const;
      const url = await use(SsoVisits).begin(connection, visit);
      return { to: url, json: { url } };
    },
  }),
  postInOrganization('sso/disconnect', {
    role,
    summary: 'Disconnect the identity provider, which ends every login by it',
    form: ssoPage,
    needsConfirmation: true,
    async handle({ use, organization, by, pathTo }) {
      await use(Connections).disconnect(organization.id, by);
      return { to: pathTo('sso'), notice: 'ssoDisconnected' };
    },
  }),
];
