import type { Account, AccountStatus } from '../../core/account/account.js';
import { askFirst } from '../../core/web/ask-first.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { labelled, setting, submit } from '../../core/web/forms.js';
import { attributes, html, type Content, type Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import type { Count } from './account-search.js';
import { fullNameOf } from './full-name.js';
import { accountRoute, emptyNote, comingBackTo, roleBadges, statusBadge, stepButton } from './parts.js';

const STATUS_ORDER: readonly AccountStatus[] = ['active', 'pending', 'unverified', 'suspended'];

function nameCell(page: Page, account: Account): Html {
  const { id, username, email } = account;
  const [name = username, ...others] = new Set([fullNameOf(account) ?? username, username, email]);
  const [initial = ''] = name;
  return html`<div class="lk-admin-person">
    <span class="lk-admin-initial" aria-hidden="true">${initial}</span>
    <span class="lk-what">
      <a href="${page.url(accountRoute(id))}"><bdi>${name}</bdi></a>
      ${others.map((other) => html`<small><bdi>${other}</bdi></small>`)}
    </span>
  </div>`;
}

/** Accounts that wait for approval have no use yet, and get their two buttons instead. */
function table(page: Page, caption: string, accounts: readonly Account[], areWaiting: boolean): Html {
  const { text } = page;
  const decide = (account: Account): Html =>
    html`<div class="lk-admin-buttons">
      ${stepButton(page, account, 'approve')}${stepButton(page, account, 'reject')}
    </div>`;
  const name: Column<Account> = { label: text('admin.account'), cell: (account) => nameCell(page, account) };
  const joined: Column<Account> = { label: text('admin.joined'), cell: ({ createdAt }) => time(page, createdAt) };
  const columns: Column<Account>[] = areWaiting
    ? [name, joined, { label: text('admin.actions'), cell: decide, isActions: true }]
    : [
        name,
        { label: text('admin.status'), cell: ({ status }) => statusBadge(page, status) },
        { label: text('adminAccount.roles'), cell: ({ roles }) => roleBadges(page, roles) },
        joined,
        {
          label: text('admin.lastSeen'),
          cell: ({ lastSeenAt }) =>
            lastSeenAt ? time(page, lastSeenAt) : html`<span class="lk-admin-muted">${text('admin.never')}</span>`,
        },
      ];
  return html`<div class="lk-admin-table">${dataTable(caption, columns, accounts)}</div>`;
}

const isFiltered = ({ values: { q, status, role } }: Page): boolean => [q?.trim(), status, role].some(Boolean);

function statusCounts(page: Page): Content {
  const { counts, text, url, values } = page;
  if (!counts) return undefined;
  const tile = (status: AccountStatus): Html => {
    const { count, more } = counts[status];
    const own = attributes({ href: url('admin', { status }), 'aria-current': values.status === status && 'true' });
    const number = more ? text('admin.atLeast', { count }) : count.toLocaleString(text('language'));
    return html`<li>
      <a ${own}>${text(`status.${status}`)} <strong>${number}</strong></a>
    </li>`;
  };
  return html`<ul class="lk-admin-counts ${isFiltered(page) && 'lk-admin-filtered'}">
    ${STATUS_ORDER.map(tile)}
  </ul>`;
}

function heading({ text }: Page, title: string, total: Count | undefined, link?: Content): Html {
  const words = total?.count ? text(total.more ? 'admin.totalOver' : 'admin.total', { count: total.count }) : undefined;
  return html`<div class="lk-admin-heading">
    <h2>${title}</h2>
    ${words && html`<p class="lk-admin-muted">${words}</p>`} ${link}
  </div>`;
}

/** More would push the list of accounts out of view. */
const QUEUE_LENGTH = 5;

function queueSection(page: Page): Content {
  const { text, url, queue, counts } = page;
  if (!queue?.accounts.length) return undefined;
  return html`<section class="lk-admin-list">
    ${heading(page, text('admin.queue'), counts?.pending)}
    ${table(page, text('admin.queue'), queue.accounts.slice(0, QUEUE_LENGTH), true)}
    ${queue.accounts.length > QUEUE_LENGTH && html`<p class="lk-links"><a href="${url('admin', { status: 'pending' })}">${text('admin.queueMore')}</a></p>`}
  </section>`;
}

function searchForm(page: Page): Html {
  const { text, values, roleChoices } = page;
  const select = (name: 'status' | 'role', choices: [value: string, label: string][]): Html =>
    labelled(
      page,
      { name, label: text(`admin.${name}`), scope: 'search' },
      (common) =>
        html`<select ${attributes(common)}>
          <option value="">${text('admin.anyStatus')}</option>
          ${choices.map(([value, label]) => html`<option ${attributes({ value, selected: values[name] === value })}>${label}</option>`)}
        </select>`,
    );
  const statuses = STATUS_ORDER.map((status): [string, string] => [status, text(`status.${status}`)]);
  const roles = (roleChoices?.all ?? []).map((role): [string, string] => [role, role]);
  const own = { type: 'search', value: values.q, autocapitalize: 'none', spellcheck: 'false', dir: 'auto' };
  const words = labelled(
    page,
    { name: 'q', label: text('admin.search'), scope: 'search' },
    (common) => html`<input ${attributes({ ...common, ...own })} />`,
  );
  return html`<form method="get" action="${page.url('admin')}" class="lk-search lk-admin-search" role="search">
    ${words} ${select('status', statuses)} ${select('role', roles)} ${submit(page, 'admin.submit', 'plain')}
  </form>`;
}

/** The fields of the query that were not refused. */
const goodValues = ({ values, errors }: Page): Partial<Page['values']> =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !errors[name]));

function listAt(page: Page, place: { after?: string; before?: string } = {}): string {
  const { q, status, role, limit } = goodValues(page);
  return page.url('admin', { q, status, role, limit, ...place });
}

function pageLinks(page: Page): Content {
  const { text, results, isPartial } = page;
  const { next, previous } = results ?? {};
  const { after, before } = goodValues(page);
  const isBackward = Boolean(before) && !after;
  const back = text(isPartial && isBackward ? 'admin.further' : 'admin.previous');
  const forth = text(isPartial && !isBackward ? 'admin.further' : 'admin.next');
  const links = [
    previous && html`<a href="${listAt(page, { before: previous })}" rel="prev">${back}</a>`,
    previous && html`<a href="${listAt(page)}">${text('admin.first')}</a>`,
    next && html`<a href="${listAt(page, { after: next })}" rel="next">${forth}</a>`,
  ];
  return (previous ?? next) && html`<nav class="lk-links" aria-label="${text('admin.pages')}">${links}</nav>`;
}

function resultsSection(page: Page): Html {
  const { text, url, results, total, isPartial } = page;
  const { accounts = [], next, previous, incomplete } = results ?? {};
  const isQueue = page.values.status === 'pending';
  const title = text(isQueue ? 'admin.queue' : isFiltered(page) ? 'admin.results' : 'admin.all');
  const clear = isFiltered(page) && html`<a href="${url('admin')}">${text('admin.clear')}</a>`;
  const empty = accounts.length === 0 && emptyNote(text((next ?? previous) ? 'admin.noMore' : 'admin.none'));
  return html`<section class="lk-admin-list">
    ${heading(page, title, total, clear)} ${incomplete && html`<p class="lk-admin-note">${text('admin.filling')}</p>`}
    ${accounts.length > 0 && table(page, title, accounts, isQueue)}
    ${isPartial ? emptyNote(text('admin.partial')) : empty} ${pageLinks(page)}
  </section>`;
}

function everyoneSection(page: Page): Html {
  const { text } = page;
  const loss = text('admin.everyoneIntro');
  const question = { label: 'admin.everyoneSubmit', question: text('admin.everyoneQuestion'), loss } as const;
  return setting(text('admin.everyone'), loss, askFirst(page, 'admin/sign-out', question));
}

export function listView(given: Page): Content {
  const { after, before } = goodValues(given);
  const page = comingBackTo(given, listAt(given, { after, before }));
  // A refused search has no results, and the whole list would pass for them.
  if (page.errors.q ?? page.errors.status ?? page.errors.role) return searchForm(page);
  return [searchForm(page), statusCounts(page), queueSection(page), resultsSection(page), everyoneSection(page)];
}
