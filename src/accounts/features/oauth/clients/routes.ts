import { ifValid, refuseUnknownFields, roles } from '../../../core/input/fields.js';
import { Confirmation } from '../../../core/login/confirmation.js';
import { type Call, type Outcome, type Route, type Use, get, post } from '../../../core/web/route.js';
import * as schema from '../../../core/web/schema.js';
import { apiTag } from '../consent/fields.js';
import { oauthOf, scopeNames } from '../options.js';
import { describeScopes } from '../scope-words.js';
import { listInput } from './client-input.js';
import { ClientRows } from './client-rows.js';
import { rowIdOf } from './client.js';
import { type ClientCredentials, Clients } from './clients.js';
import { CredentialsPage } from './credentials-page.js';

const { string, boolean, time, list, object } = schema;

const client = object({
  id: string,
  clientId: string,
  name: string,
  redirectUris: list(string),
  scopes: { ...list(string), nullable: true },
  confidential: boolean,
  trusted: boolean,
  browserOnly: boolean,
  verified: boolean,
  createdAt: time,
});
const credentials = { ...object({ clientId: string, clientSecret: string }), required: ['clientId'] };

const showCredentials = ({ use }: Call, name: string, json: ClientCredentials): Outcome => ({
  page: 'oauthClientCreated',
  data: { newClient: use(CredentialsPage).describe(name, json) },
  json,
});

const clientsPage = get('admin/clients', {
  access: 'admin',
  apiTag,
  summary: 'The OAuth clients that you have added, or with `unverified` those that have registered themselves',
  input: listInput,
  answer: object({ clients: list(client), next: { ...string, nullable: true } }),
  async handle({ use, settings, texts, request }, { unverified, after }) {
    const { clients, next } = await use(ClientRows).page(!unverified, after);
    // The other routes take `id`, as a `clientId` can be a URL that is too long for a path's parameter.
    const json = { clients: clients.map((it) => ({ id: rowIdOf(it.clientId), ...it })), next };
    const oauth = oauthOf(settings);
    const chosenScopes = ifValid(roles, (request.appRequest.body as { scopes?: unknown } | undefined)?.scopes);
    const oauthClients = { ...json, unverified, openRegistration: oauth.openRegistration, chosenScopes };
    return {
      page: 'oauthClients',
      data: { oauthClients, scopeWords: describeScopes(oauth, texts, scopeNames(oauth)) },
      json,
    };
  },
});

const risky = {
  access: 'admin',
  apiTag,
  form: clientsPage,
  precondition: ({ use }: Call): void => use(Confirmation).require(),
} as const;

export const clientRoutes: Route[] = [
  clientsPage,
  post('admin/clients', {
    ...risky,
    summary: 'Add an OAuth client. Its secret is given only this once',
    input: (use: Use) => use(Clients).input,
    answer: credentials,
    async handle(call, input) {
      const clients = call.use(Clients);
      refuseUnknownFields(call.request.appRequest.body, clients.input, call.texts);
      return showCredentials(call, input.name, await clients.create(input));
    },
  }),
  post('admin/clients/:id/secret', {
    ...risky,
    summary: "Replace a client's secret",
    answer: credentials,
    async handle(call) {
      const found = await call.use(ClientRows).find(call.params.id);
      return showCredentials(call, found?.name ?? '', await call.use(Clients).replaceSecret(call.params.id));
    },
  }),
  post('admin/clients/:id/remove', {
    ...risky,
    summary: 'Remove a client, which ends all its tokens',
    async handle({ use, params, urls }) {
      const found = await use(ClientRows).find(params.id);
      await use(Clients).remove(params.id);
      return {
        to: urls.path('admin/clients', { unverified: found?.verified === false ? '1' : undefined }),
        notice: 'clientRemoved',
      };
    },
  }),
];
