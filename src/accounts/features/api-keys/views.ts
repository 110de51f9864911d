import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import { askFirst } from '../../core/web/ask-first.js';
import { copyable, field, form, intro, labelled, links, section, submit } from '../../core/web/forms.js';
import { attributes, Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { textWith, time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { DAYS_LISTED, type ApiKey } from './key-table.js';

/** The sentences that depend on whose keys they are. */
export type KeyWords = Record<'tickHint' | 'noPermissions' | 'back', TextKey>;

const OWN: KeyWords = { tickHint: 'keys.tickHint', noPermissions: 'keys.noPermissions', back: 'keyCreated.back' };

function row(page: Page, { name, permissions, createdAt, lastUsedAt }: ApiKey, expiry: Content, action: Html): Html {
  const { text } = page;
  const used = lastUsedAt
    ? textWith(page, 'keys.lastUsed', { time: time(page, lastUsedAt, true) })
    : text('keys.neverUsed');
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong><bdi>${name}</bdi></strong>
      <small
        ><bdi>${permissions ? permissions.join(', ') || text('keys.powerless') : text('keys.unlimited')}</bdi></small
      >
      <small>${textWith(page, 'keys.created', { time: time(page, createdAt, true) })}</small>
      <small>${used}</small>
      ${expiry && html`<small>${expiry}</small>`}
    </span>
    ${action}
  </li>`;
}

function liveRow(page: Page, route: string, key: ApiKey): Html {
  const { id, name, expiresAt } = key;
  const revoke = askFirst(page, `${route}/${id}/revoke`, {
    label: 'keys.revoke',
    look: 'danger',
    about: name,
    question: page.text('keys.revokeQuestion', { name }),
    loss: page.text('keys.revokeLoss'),
  });
  const expiry = expiresAt && textWith(page, 'keys.expires', { time: time(page, expiresAt) });
  return row(page, key, expiry, html`<div class="lk-inline">${revoke}</div>`);
}

function expiredRow(page: Page, route: string, key: ApiKey): Html {
  const { id, name, expiresAt } = key;
  const label = page.text('keys.remove');
  const button = html`<button type="submit" class="lk-button lk-plain" aria-label="${label}: ${name}">
    ${label}
  </button>`;
  const expiry = expiresAt && textWith(page, 'keys.expired', { time: time(page, expiresAt) });
  return row(page, key, expiry, form(page, `${route}/${id}/revoke`, button, 'lk-inline'));
}

const list = (rows: Html[]): Content =>
  rows.length > 0 &&
  html`<ul class="lk-list">
    ${rows}
  </ul>`;

function permissionBoxes({ text, permissions = [], chosenPermissions: chosen = [] }: Page, words: KeyWords): Html {
  // One that was sent stays ticked even if the member lacks it, or the next try would make a key with no limits.
  const all = [...new Set([...permissions, ...chosen])];
  if (all.length === 0) return html`<p class="lk-hint">${text(words.noPermissions)}</p>`;
  const box = (value: string): Html =>
    html`<label class="lk-check">
      <input ${attributes({ type: 'checkbox', name: 'permissions', value, checked: chosen.includes(value) })} />
      <bdi>${value}</bdi>
    </label>`;
  return html`<fieldset class="lk-permissions" aria-describedby="lk-keys-permissions-note">
    <legend>${text('keys.permissions')}</legend>
    ${all.map(box)}
    <p id="lk-keys-permissions-note" class="lk-hint">${text(words.tickHint)}</p>
  </fieldset>`;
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

/** The lists of keys and the form for a new one, which posts to `route`. */
export function keysContent(page: Page, route: string, words = OWN): Content {
  const { text, keys: live = [], expiredKeys = [] } = page;
  return [
    list(live.map((key) => liveRow(page, route, key))),
    expiredKeys.length > 0 &&
      section(text('keys.expiredKeys'), [
        intro(text('keys.expiredIntro', { days: DAYS_LISTED })),
        list(expiredKeys.map((key) => expiredRow(page, route, key))),
      ]),
    section(
      text('keys.new'),
      form(page, route, [
        field(page, { name: 'name', label: 'keys.name', autocomplete: 'off' }),
        lifetimeField(page),
        permissionBoxes(page, words),
        submit(page, 'keys.submit'),
      ]),
    ),
  ];
}

export const createdContent = (page: Page, route: string, words = OWN): Content => [
  intro(page.text('keyCreated.intro')),
  html`<p class="lk-secret" ${copyable(page)}>${page.newKey}</p>`,
  links(page, [route, words.back]),
];

export const views: Record<'keys' | 'keyCreated', PageView> = {
  keys: { area: 'account', render: (page) => [intro(page.text('keys.intro')), keysContent(page, 'keys')] },
  keyCreated: { area: 'account', parent: 'keys', render: (page) => createdContent(page, 'keys') },
};

export const sections: Feature['sections'] = {
  accountNavigation: [{ order: 40, view: (page) => navigationLink(page, 'keys', 'keys.title') }],
};

export const styles = `
.lk-permissions .lk-check { min-height: 2.75rem; }
`;
