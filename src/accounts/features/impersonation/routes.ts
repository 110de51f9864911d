import { post, summaryOf, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { detailsPage } from '../admin/page-routes.js';
import { accountRoute } from '../admin/parts.js';
import { Impersonation } from './impersonation.js';

export const routes: Route[] = [
  post('admin/:id/impersonate', {
    access: 'admin',
    summary: 'Act as this account, for an hour at most. The client gets a new session id',
    answer: schema.accountSummary,
    form: detailsPage,
    async handle({ use, request, params, urls }) {
      return { json: summaryOf(await use(Impersonation).start(request, params.id)), to: urls.path('') };
    },
  }),
  post('impersonation/stop', {
    access: 'member',
    summary: "Go back to the admin's own session. The client gets a new session id",
    answer: schema.accountSummary,
    allowsActor: true,
    async handle({ use, request, urls }) {
      const { admin, account } = await use(Impersonation).stop(request);
      return { json: summaryOf(admin), to: urls.path(accountRoute(account.id)) };
    },
  }),
];
