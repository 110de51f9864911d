import { Confirmation } from '../../core/login/confirmation.js';
import { formIdOf } from '../../core/web/form-id.js';
import { formPage, post, type Route } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { DataExport } from './data-export.js';

export const routes: Route[] = [
  post('export', {
    access: 'member',
    summary: 'All that is stored of the account, without secrets',
    answer: { ...schema.object({ exportedAt: schema.time, account: schema.account }), additionalProperties: true },
    form: formPage('data', 'member', 'The page with the button'),
    precondition: ({ use }) => use(Confirmation).require(),
    async handle({ use, account, request }) {
      const clickedIn = formIdOf(request) && request.meta?.handle;
      return { pieces: await use(DataExport).of(account(), clickedIn), fileName: 'account.json' };
    },
  }),
];
