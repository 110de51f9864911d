import type { Feature } from '../../core/feature.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { section, submit } from '../../core/web/forms.js';
import { attributes, html, type Content, type Html } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { accountRoute } from '../admin/parts.js';
import { nameOf, notesOn, typeLabel } from './entry-words.js';
import type { AuditEntry } from './entry.js';

function eventCell(page: Page, entry: AuditEntry): Html {
  const notes = notesOn(page, entry);
  return html`<span class="lk-what lk-audit-event">
    <strong>${typeLabel(page, entry.type)}</strong>
    ${notes.length > 0 && html`<small><bdi>${notes.join(' · ')}</bdi></small>`}
  </span>`;
}

function person(page: Page, id: string | null, filter: 'accountId' | 'actorId'): Content {
  if (id === null) return '–';
  const { audit, url } = page;
  // Only the site's admins may open what the links lead to.
  if (page.name === 'organizationLog') return html`<bdi>${nameOf(page, id)}</bdi>`;
  const href = audit?.names?.has(id) ? url(accountRoute(id)) : url('admin/audit', { [filter]: id });
  const fullName = audit?.fullNames?.get(id);
  return html`<a href="${href}"><bdi>${fullName ?? nameOf(page, id)}</bdi></a>
    ${fullName && html`<small><bdi>${nameOf(page, id)}</bdi></small>`}`;
}

export function entryTable(page: Page, title: string, who: readonly ('account' | 'actor')[]): Content {
  const { text, audit } = page;
  if (!audit) return undefined;
  if (audit.entries.length === 0)
    return html`<p class="lk-empty">${text(audit.next ? 'audit.noneSoFar' : 'audit.empty')}</p>`;
  const people = {
    account: ({ type, accountId, details: { email } }: AuditEntry) =>
      accountId === null && type.startsWith('invit') && typeof email === 'string'
        ? html`<bdi>${email}</bdi>`
        : person(page, accountId, 'accountId'),
    actor: ({ actorId, source }: AuditEntry) =>
      source === 'cli' ? text('audit.commandLine') : person(page, actorId, 'actorId'),
  };
  const columns: Column<AuditEntry>[] = [
    { label: text('audit.event'), cell: (entry) => eventCell(page, entry) },
    ...who.map((role) => ({ label: text(`audit.${role}`), cell: people[role] })),
    { label: text('audit.address'), cell: ({ address }) => address ?? '–' },
    { label: text('audit.time'), cell: ({ at }) => time(page, at, true) },
  ];
  return dataTable(title, columns, audit.entries);
}

export function pageLinks({ audit, text, url, values }: Page, route: string): Content {
  const { accountId, account, actorId, actor, type } = values;
  const at = (after?: string): string => url(route, { accountId, account, actorId, actor, type, after });
  if (!audit) return html`<p class="lk-links"><a href="${url(route)}">${text('audit.all')}</a></p>`;
  return html`<p class="lk-links">
    ${audit.previous !== undefined && html`<a href="${at(audit.previous)}" rel="prev">${text('audit.newer')}</a>`}
    ${audit.next && html`<a href="${at(audit.next)}" rel="next">${text('audit.older')}</a>`}
  </p>`;
}

export function filterForm(page: Page, route: string, more?: Content): Html {
  const { text, values, audit, auditTypes = [] } = page;
  const own = audit?.entries.map(({ type }) => type) ?? [];
  const choices = [...new Set([...auditTypes, ...own, values.type ?? ''])]
    .filter(Boolean)
    .map((value) => ({ value, label: typeLabel(page, value) }))
    .sort((a, b) => a.label.localeCompare(b.label, text('language')));
  return html`<form method="get" action="${page.url(route)}" class="lk-audit-filter" role="search">
    ${more}
    <div class="lk-field">
      <label for="lk-type">${text('audit.event')}</label>
      <select id="lk-type" name="type">
        <option value="">${text('audit.allEvents')}</option>
        ${choices.map(({ value, label }) => html`<option ${attributes({ value, selected: value === values.type })}>${label}</option>`)}
      </select>
    </div>
    ${submit(page, 'audit.filter', 'plain')}
  </form>`;
}

export function personField({ text, values, audit }: Page, name: 'account' | 'actor'): Html {
  const id = values[`${name}Id`];
  const value = values[name] ?? (id && (audit?.names?.get(id) ?? id));
  const own = { id: `lk-${name}`, type: 'search', name, value, placeholder: text('audit.accountFilter') };
  return html`<div class="lk-field">
    <label for="lk-${name}">${text(`audit.${name}`)}</label>
    <input ${attributes(own)} autocapitalize="none" />
  </div>`;
}

function latestEntries(page: Page): Content {
  const { text, url, subject, audit } = page;
  if (!subject || !audit) return undefined;
  return section(text('audit.title'), [
    entryTable(page, text('audit.title'), ['actor']),
    html`<p class="lk-links">
      <a href="${url('admin/audit', { accountId: subject.id })}">${text('audit.all')}</a>
      <a href="${url('admin/audit', { actorId: subject.id })}">${text('audit.allByActor')}</a>
    </p>`,
  ]);
}

export const views: Record<'activity' | 'audit', PageView> = {
  activity: {
    area: 'account',
    render: (page) => [filterForm(page, 'activity'), entryTable(page, page.title, []), pageLinks(page, 'activity')],
  },
  audit: {
    area: 'admin',
    render: (page) => [
      filterForm(page, 'admin/audit', [personField(page, 'account'), personField(page, 'actor')]),
      entryTable(page, page.title, ['account', 'actor']),
      pageLinks(page, 'admin/audit'),
    ],
  },
};

export const sections: Feature['sections'] = {
  accountNavigation: [{ order: 50, view: (page) => navigationLink(page, 'activity', 'activity.title') }],
  adminNavigation: [{ order: 30, view: (page) => navigationLink(page, 'audit', 'audit.title', 'admin/audit') }],
  adminAccount: [{ order: 50, view: latestEntries }],
};

export const styles = `
.lk-audit-filter { display: flex; flex-wrap: wrap; gap: .75rem; align-items: end; margin-bottom: 1.25rem; }
.lk-audit-event { display: block; max-width: 20rem; overflow-y: clip; }
.lk-audit-filter .lk-field { flex: 1 1 12rem; min-width: 0; }
`;
