import { STATUSES } from '../../core/account/account.js';
import { checkbox, Invalid } from '../../core/input/fields.js';
import { prefersPage } from '../../core/web/replies.js';
import { get, type Call, type Outcome } from '../../core/web/route.js';
import * as schema from '../../core/web/schema.js';
import { PAGE_SIZE, searchInput, type AccountQuery } from './account-query.js';
import { AccountSearch } from './account-search.js';
import { KnownRoles } from './known-roles.js';

const { string, integer, boolean, list, object } = schema;
const access = 'admin';
const summary =
  'Search accounts by the words of their name, email address or profile, their status and their role, a page at a time';

const count = object({ count: integer, more: boolean });
const statusCounts = object(Object.fromEntries(STATUSES.map((status) => [status, count])));

async function showList({ use }: Call, query: AccountQuery): Promise<Outcome> {
  const { q, status, role, limit = PAGE_SIZE } = query;
  const search = use(AccountSearch);
  const { results, counts, total } = await search.searchAndCount(query, true);
  const isFront = !q && !status && !role && !results.previous;
  const queue = isFront ? await search.search({ status: 'pending' }) : undefined;
  const chosen = role === undefined ? [] : [role];
  const all = use(KnownRoles).list([...chosen, ...results.accounts.flatMap(({ roles }) => roles)]);
  const onward = query.before && !query.after ? results.previous : results.next;
  const isPartial = Boolean(onward) && results.accounts.length < limit;
  return { page: 'admin', data: { results, queue, counts, total, isPartial, roleChoices: { all, chosen } } };
}

/** Not served: it shows a refused search on the list, which goes by the fields that were good. */
const refusedSearch = get('admin', {
  access,
  summary,
  async handle(call) {
    const query: Record<string, unknown> = {};
    for (const [name, read] of Object.entries(searchInput)) {
      try {
        query[name] = await read(call.values[name], { earlier: query });
      } catch (error) {
        if (!(error instanceof Invalid)) throw error;
      }
    }
    return showList(call, query);
  },
});

export const listPage = get('admin', {
  access,
  summary,
  input: { ...searchInput, counts: checkbox },
  form: refusedSearch,
  answer: {
    ...object({
      accounts: list(schema.account),
      next: { ...string, nullable: true },
      previous: { ...string, nullable: true },
      incomplete: { ...boolean, description: 'Only while the index of words is being filled' },
      counts: { ...statusCounts, description: 'Only with `counts=true`' },
      total: { ...count, description: 'Of the matches. Only with `counts=true`' },
    }),
    required: ['accounts', 'next'],
  },
  async handle(call, query) {
    if (prefersPage(call.request.req)) return showList(call, query);
    const search = call.use(AccountSearch);
    if (!query.counts) return { page: 'admin', json: await search.search(query) };
    const { results, ...counted } = await search.searchAndCount(query, false);
    return { page: 'admin', json: { ...results, ...counted } };
  },
});
