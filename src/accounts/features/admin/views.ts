import { STATUSES, type Account, type AccountStatus } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { form, formatTime, intro, submit } from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import type { PageView, Sections } from '../../core/web/view.js';

const STEPS: Record<AccountStatus, ('approve' | 'reject' | 'suspend' | 'reinstate' | 'sign-out')[]> = {
  unverified: ['reject'],
  pending: ['approve', 'reject'],
  active: ['sign-out', 'suspend'],
  suspended: ['reinstate'],
};
const LOOKS = { approve: 'primary', reinstate: 'plain', 'sign-out': 'plain', reject: 'danger', suspend: 'danger' };

function row(page: Page, account: Account, sectionsIn: Sections): Html {
  const { id, username, email, status, roles, createdAt, lastUsedAt } = account;
  const { text } = page;
  const action = (step: keyof typeof LOOKS): Html => {
    const label = text(`admin.${step}`);
    const button = html`<button type="submit" class="lk-button lk-${LOOKS[step]}" aria-label="${label}: ${username}">
      ${label}
    </button>`;
    return form(page, `admin/${id}/${step}`, button, 'lk-inline');
  };
  const rolesInput = html`<input
    type="text"
    name="roles"
    value="${roles.join(', ')}"
    placeholder="${text('admin.noRoles')}"
    aria-label="${text('admin.rolesOf', { username })}"
    autocomplete="off"
    autocapitalize="none"
  />`;
  const hasRoles = status === 'active' || status === 'suspended';
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong><bdi>${username}</bdi></strong> <span class="lk-badge lk-${status}">${text(`status.${status}`)}</span>
      ${email !== username && html`<small><bdi>${email}</bdi></small>`}
      <small
        >${text('admin.dates', { created: formatTime(page, createdAt), used: formatTime(page, lastUsedAt) })}</small
      >
    </span>
    <div class="lk-actions">
      ${hasRoles && form(page, `admin/${id}/roles`, [rolesInput, submit(page, 'admin.roles', 'plain')], 'lk-inline lk-roles')}
      ${STEPS[status].map((step) => (step !== 'suspend' || id !== page.account?.id) && action(step))}
      ${sectionsIn('adminRow', { listed: account })}
    </div>
  </li>`;
}

const list = (page: Page, accounts: readonly Account[], sectionsIn: Sections): Html =>
  html`<ul class="lk-list">
    ${accounts.map((account) => row(page, account, sectionsIn))}
  </ul>`;

function searchForm(page: Page): Html {
  const { text, values } = page;
  const option = (value: string, label: string): Html =>
    html`<option value="${value}" ${values.status === value && 'selected'}>${label}</option>`;
  return html`<form method="get" action="${page.url('admin')}" class="lk-search" role="search">
    <div class="lk-field">
      <label for="lk-q">${text('admin.search')}</label>
      <input id="lk-q" type="search" name="q" value="${values.q}" autocapitalize="none" />
    </div>
    <div class="lk-field">
      <label for="lk-status">${text('admin.status')}</label>
      <select id="lk-status" name="status">
        ${option('', text('admin.anyStatus'))} ${STATUSES.map((status) => option(status, text(`status.${status}`)))}
      </select>
    </div>
    ${submit(page, 'admin.submit', 'plain')}
  </form>`;
}

function render(given: Page, sectionsIn: Sections): Content {
  const { text, url, queue, results, values } = given;
  const { q, status, after } = values;
  // Each step comes back to the list that it was taken in.
  const page = { ...given, hidden: { ...given.hidden, returnTo: url('admin', { q, status, after }) } };
  const waiting = queue?.accounts ?? [];
  const others = results?.accounts.filter(({ id }) => !waiting.some((account) => account.id === id)) ?? [];
  return html`${
      waiting.length > 0 &&
      html`<section>
        <h2>${text('admin.queue')}</h2>
        ${list(page, waiting, sectionsIn)}
        ${queue?.next && html`<p class="lk-links"><a href="${url('admin', { status: 'pending' })}">${text('admin.queueMore')}</a></p>`}
      </section>`
    }
    <section>
      <h2>${text('admin.all')}</h2>
      ${searchForm(page)}
      ${others.length > 0 ? list(page, others, sectionsIn) : !results?.next && intro(text('admin.none'))}
      <p class="lk-links">
        ${after && html`<a href="${url('admin', { q, status })}">${text('admin.first')}</a>`}
        ${results?.next && html`<a href="${url('admin', { q, status, after: results.next })}" rel="next">${text('admin.next')}</a>`}
      </p>
    </section>
    ${sectionsIn('admin')}
    <section>
      <details>
        <summary>${text('admin.everyone')}</summary>
        ${intro(text('admin.everyoneIntro'))}
        ${form(page, 'admin/sign-out', submit(page, 'admin.everyoneSubmit', 'danger'))}
      </details>
    </section>`;
}

export const views: Record<'admin', PageView> = { admin: { width: 'wide', render } };

const adminLink = (page: Page): Content =>
  (page.name === 'admin' || page.isAdmin) && navigationLink(page, 'admin', 'nav.admin');

export const sections: Feature['sections'] = { navigation: [{ order: 90, view: adminLink }] };
