import { Confirmation } from '../../core/login/confirmation.js';
import { post, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { DataExport } from './data-export.js';

export const routes: Route[] = [
  post('export', {
    access: 'member',
    summary: 'All that is stored of the account, without secrets',
    answer: { ...schema.object({ exportedAt: schema.time, account: schema.account }), additionalProperties: true },
    precondition: ({ use }) => use(Confirmation).require(),
    handle: async ({ use, account }) => ({ pieces: await use(DataExport).of(account()), fileName: 'account.json' }),
  }),
];
