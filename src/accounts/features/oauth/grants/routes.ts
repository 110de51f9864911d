import { type Route, get, post } from '../../../core/web/route.js';
import * as schema from '../../../core/web/schema.js';
import { apiTag, organizationAnswer } from '../consent/fields.js';
import { oauthOf } from '../options.js';
import { describeScopes } from '../scope-words.js';
import { ConnectedApps } from './connected-apps.js';

const { string, boolean, time, list, object } = schema;

const ofMember = { access: 'member', apiTag, allowsConfined: true } as const;

const app = object({
  id: string,
  clientId: string,
  name: string,
  verified: boolean,
  scopes: list(string),
  organization: { ...organizationAnswer, nullable: true },
  createdAt: time,
  lastUsedAt: { ...time, nullable: true },
  expiresAt: time,
});

const appsPage = get('apps', {
  ...ofMember,
  summary: 'The apps that may act for the account',
  answer: object({ apps: list(app) }),
  async handle({ use, account, request, settings, texts }) {
    const apps = await use(ConnectedApps).list(account(), request.confinedTo);
    const scopeWords = describeScopes(oauthOf(settings), texts, [...new Set(apps.flatMap(({ scopes }) => scopes))]);
    return { page: 'apps', data: { apps, scopeWords }, json: { apps } };
  },
});

export const appRoutes: Route[] = [
  appsPage,
  post('apps/:id/revoke', {
    ...ofMember,
    summary: 'Take back all that an app was allowed',
    form: appsPage,
    async handle({ use, account, params, request, urls }) {
      await use(ConnectedApps).revoke(account().id, params.id, request.confinedTo);
      return { to: urls.path('apps'), notice: 'appRevoked' };
    },
  }),
];
