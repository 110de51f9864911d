import type { Account, AccountStatus } from '../../core/account/account.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { form, intro, submit } from '../../core/web/forms.js';
import { attributes, html, type Content, type Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import { emptyNote, comingBackTo, roleBadges, statusBadge, stepButton } from './parts.js';

const STATUS_ORDER: readonly AccountStatus[] = ['active', 'pending', 'unverified', 'suspended'];

function nameCell(page: Page, { id, username, email }: Account): Html {
  const [initial = ''] = username;
  return html`<div class="lk-admin-person">
    <span class="lk-admin-initial" aria-hidden="true">${initial}</span>
    <span class="lk-what">
      <a href="${page.url(`admin/${id}`)}"><bdi>${username}</bdi></a>
      ${email !== username && html`<small><bdi>${email}</bdi></small>`}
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

function statusCounts({ counts, text, url, values }: Page): Content {
  if (!counts) return undefined;
  const tile = (status: AccountStatus): Html => {
    const { count, more } = counts[status];
    const own = attributes({ href: url('admin', { status }), 'aria-current': values.status === status && 'true' });
    const number = more ? text('admin.atLeast', { count }) : count.toLocaleString(text('language'));
    return html`<li>
      <a ${own}>${text(`status.${status}`)} <strong>${number}</strong></a>
    </li>`;
  };
  return html`<ul class="lk-admin-counts">
    ${STATUS_ORDER.map(tile)}
  </ul>`;
}

function queueSection(page: Page): Content {
  const { text, url, queue } = page;
  if (!queue?.accounts.length) return undefined;
  return html`<section>
    <h2>${text('admin.queue')}</h2>
    ${table(page, text('admin.queue'), queue.accounts, true)}
    ${queue.next && html`<p class="lk-links"><a href="${url('admin', { status: 'pending' })}">${text('admin.queueMore')}</a></p>`}
  </section>`;
}

function searchForm(page: Page): Html {
  const { text, values, roleChoices } = page;
  const select = (name: 'status' | 'role', choices: [value: string, label: string][]): Html =>
    html`<div class="lk-field">
      <label for="lk-${name}">${text(`admin.${name}`)}</label>
      <select id="lk-${name}" name="${name}">
        <option value="">${text('admin.anyStatus')}</option>
        ${choices.map(([value, label]) => html`<option ${attributes({ value, selected: values[name] === value })}>${label}</option>`)}
      </select>
    </div>`;
  const statuses = STATUS_ORDER.map((status): [string, string] => [status, text(`status.${status}`)]);
  const roles = (roleChoices?.all ?? []).map((role): [string, string] => [role, role]);
  return html`<form method="get" action="${page.url('admin')}" class="lk-search lk-admin-search" role="search">
    <div class="lk-field">
      <label for="lk-q">${text('admin.search')}</label>
      <input id="lk-q" type="search" name="q" value="${values.q}" autocapitalize="none" />
    </div>
    ${select('status', statuses)} ${select('role', roles)} ${submit(page, 'admin.submit', 'plain')}
  </form>`;
}

export function listView(given: Page): Content {
  const { text, url, results, isPartial } = given;
  const { q, status, role, limit, after } = given.values;
  const listAt = (place?: string): string => url('admin', { q, status, role, limit, after: place });
  const page = comingBackTo(given, listAt(after));
  const { accounts = [], next } = results ?? {};
  return html`${statusCounts(page)} ${queueSection(page)}
    <section>
      <h2>${text('admin.all')}</h2>
      ${searchForm(page)} ${accounts.length > 0 && table(page, text('admin.all'), accounts, status === 'pending')}
      ${isPartial ? emptyNote(text('admin.partial')) : accounts.length === 0 && emptyNote(text('admin.none'))}
      <p class="lk-links">
        ${after && html`<a href="${listAt()}">${text('admin.first')}</a>`}
        ${next && html`<a href="${listAt(next)}" rel="next">${text(isPartial ? 'admin.further' : 'admin.next')}</a>`}
      </p>
    </section>
    <section>
      <details>
        <summary>${text('admin.everyone')}</summary>
        ${intro(text('admin.everyoneIntro'))}
        ${form(page, 'admin/sign-out', submit(page, 'admin.everyoneSubmit', 'danger'))}
      </details>
    </section>`;
}
