import type { Feature } from '../../core/feature.js';
import { copyable, field, form, intro, labelled, links, section, submit } from '../../core/web/forms.js';
import { attributes, Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { textWith, time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import type { ApiKey } from './key-table.js';

function row(page: Page, { id, name, permissions, lastUsedAt, expiresAt }: ApiKey): Html {
  const { text } = page;
  const label = text('keys.revoke');
  const facts = [
    lastUsedAt ? textWith(page, 'keys.lastUsed', { time: time(page, lastUsedAt, true) }) : text('keys.neverUsed'),
    expiresAt && [' · ', textWith(page, 'keys.expires', { time: time(page, expiresAt) })],
  ];
  const button = html`<button type="submit" class="lk-button lk-danger" aria-label="${label}: ${name}">
    ${label}
  </button>`;
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong><bdi>${name}</bdi></strong>
      <small><bdi>${permissions ? permissions.join(', ') : text('keys.unlimited')}</bdi></small>
      <small>${facts}</small>
    </span>
    ${form(page, `keys/${id}/revoke`, button, 'lk-inline')}
  </li>`;
}

function lifetimeField(page: Page): Html {
  const { text, values } = page;
  const option = (value: string, label: string): Html =>
    html`<option ${attributes({ value, selected: value === (values.expiresIn ?? '90d') })}>${label}</option>`;
  const options = [
    ...[30, 90, 365].map((days) => option(`${days}d`, text('keys.days', { days }))),
    option('', text('keys.never')),
  ];
  const label = { name: 'expiresIn', label: text('keys.expiresIn'), scope: 'keys' };
  return labelled(
    page,
    label,
    (common) =>
      html`<select ${attributes(common)}>
        ${options}
      </select>`,
  );
}

function keys(page: Page): Content {
  const { text, keys: all = [] } = page;
  const hint = text('keys.permissionsHint');
  return [
    intro(text('keys.intro')),
    all.length > 0 &&
      html`<ul class="lk-list">
        ${all.map((key) => row(page, key))}
      </ul>`,
    section(
      text('keys.new'),
      form(page, 'keys', [
        field(page, { name: 'name', label: 'keys.name', autocomplete: 'off' }),
        lifetimeField(page),
        field(page, { name: 'permissions', label: 'keys.permissions', hint, autocomplete: 'off', required: false }),
        submit(page, 'keys.submit'),
      ]),
    ),
  ];
}

const created = (page: Page): Content => [
  intro(page.text('keyCreated.intro')),
  html`<p class="lk-secret" ${copyable(page)}>${page.newKey}</p>`,
  links(page, ['keys', 'keyCreated.back']),
];

export const views: Record<'keys' | 'keyCreated', PageView> = {
  keys: { area: 'account', render: keys },
  keyCreated: { area: 'account', parent: 'keys', render: created },
};

export const sections: Feature['sections'] = {
  accountNavigation: [{ order: 40, view: (page) => navigationLink(page, 'keys', 'keys.title') }],
};
