import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { section, submit } from '../../core/web/forms.js';
import { attributes, html, type Content, type Html } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { time, utcTime } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import type { AuditEntry } from './entry.js';

const MAX_DETAIL = 500;

/** The app's own types have no text, and are shown as they are. */
function labelOf({ text, auditLabels }: Page, kind: 'type' | 'method' | 'reason', name: string): string {
  const key = `audit.${kind}.${name}`;
  return auditLabels?.includes(key) ? text(key as TextKey) : name;
}

function show(value: unknown): string {
  if (Array.isArray(value)) return value.map(show).join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function detailOf(page: Page, name: string, value: unknown): string {
  const whole = show(value);
  const shown = whole.length > MAX_DETAIL ? `${whole.slice(0, MAX_DETAIL)}…` : whole;
  if (name === 'reason') return labelOf(page, 'reason', shown);
  if (name === 'until' && /^\d{4}-.*Z$/.test(shown))
    return page.text('audit.until', { until: utcTime(page, new Date(shown)) });
  if (name === 'roles') return shown ? `${page.text('account.roles')}: ${shown}` : page.text('admin.noRoles');
  if (name === 'impersonatorId') return `${page.text('audit.actor')}: ${page.audit?.names?.get(shown) ?? shown}`;
  return name === 'keyId' ? `lk_${shown}` : `${name}: ${shown || '–'}`;
}

/** How it was done, and for admins every other detail too. */
function notesOn(page: Page, { method, details, accountId, actorId }: AuditEntry): string[] {
  const { provider, secondFactor, ...rest } = details;
  const ways = [provider ?? method, secondFactor].filter((name) => typeof name === 'string');
  const how = [...new Set(ways)].map((name) => labelOf(page, 'method', name)).join(' + ');
  if (page.name === 'activity')
    return [how, actorId !== null && actorId !== accountId ? page.text('audit.byAdmin') : ''];
  return [how, ...Object.entries(rest).map(([name, value]) => detailOf(page, name, value))];
}

function eventCell(page: Page, entry: AuditEntry): Html {
  const notes = notesOn(page, entry).filter(Boolean);
  return html`<span class="lk-what lk-audit-event">
    <strong>${labelOf(page, 'type', entry.type)}</strong>
    ${notes.length > 0 && html`<small><bdi>${notes.join(' · ')}</bdi></small>`}
  </span>`;
}

function person({ audit, text, url }: Page, id: string | null): Content {
  if (id === null) return '–';
  const name = audit?.names?.get(id);
  if (name === undefined) {
    return html`<a href="${url('admin/audit', { accountId: id })}">${text('audit.deleted')} (…${id.slice(-6)})</a>`;
  }
  return html`<a href="${url(`admin/${id}`)}"><bdi>${name}</bdi></a>`;
}

function entryTable(page: Page, title: string, who: readonly ('account' | 'actor')[]): Html {
  const { text, audit } = page;
  if (!audit?.entries.length) return html`<p class="lk-empty">${text('audit.empty')}</p>`;
  const people = {
    account: ({ accountId }: AuditEntry) => person(page, accountId),
    actor: ({ actorId, source }: AuditEntry) => (source === 'cli' ? text('audit.commandLine') : person(page, actorId)),
  };
  const columns: Column<AuditEntry>[] = [
    { label: text('audit.event'), cell: (entry) => eventCell(page, entry) },
    ...who.map((role) => ({ label: text(`audit.${role}`), cell: people[role] })),
    { label: text('audit.address'), cell: ({ address }) => address ?? '–' },
    { label: text('audit.time'), cell: ({ at }) => time(page, at, true) },
  ];
  return dataTable(title, columns, audit.entries);
}

function olderLink({ audit, text, url, values: { accountId, account, type } }: Page, route: string): Content {
  if (!audit?.next) return undefined;
  const href = url(route, { accountId, account, type, after: audit.next });
  return html`<p class="lk-links"><a href="${href}" rel="next">${text('audit.older')}</a></p>`;
}

function filterForm(page: Page, route: string, more?: Html): Html {
  const { text, values, audit, auditLabels = [] } = page;
  const known = auditLabels.flatMap((key) => /^audit\.type\.(.+)/.exec(key)?.[1] ?? []);
  const own = audit?.entries.map(({ type }) => type) ?? [];
  const choices = [...new Set([...known, ...own, values.type ?? ''])]
    .filter(Boolean)
    .map((value) => ({ value, label: labelOf(page, 'type', value) }))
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

const accountField = ({ text, values }: Page): Html =>
  html`<div class="lk-field">
    <label for="lk-account">${text('audit.accountFilter')}</label>
    <input
      id="lk-account"
      type="search"
      name="account"
      value="${values.account ?? values.accountId}"
      autocapitalize="none"
    />
  </div>`;

function latestEntries(page: Page): Content {
  const { text, url, subject, audit } = page;
  if (!subject || !audit) return undefined;
  return section(text('audit.title'), [
    entryTable(page, text('audit.title'), ['actor']),
    html`<p class="lk-links"><a href="${url('admin/audit', { accountId: subject.id })}">${text('audit.all')}</a></p>`,
  ]);
}

export const views: Record<'activity' | 'audit', PageView> = {
  activity: {
    area: 'account',
    render: (page) => [filterForm(page, 'activity'), entryTable(page, page.title, []), olderLink(page, 'activity')],
  },
  audit: {
    area: 'admin',
    render: (page) => [
      filterForm(page, 'admin/audit', accountField(page)),
      entryTable(page, page.title, ['account', 'actor']),
      olderLink(page, 'admin/audit'),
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
.lk-audit-event { display: block; max-width: 20rem; }
.lk-audit-filter .lk-field { flex: 1 1 12rem; min-width: 0; }
`;
