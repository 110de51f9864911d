import type { Feature } from '../../core/feature.js';
import { ifValid } from '../../core/input/fields.js';
import { form, hiddenFields, isTicked, labelled, section, submit, usernameField } from '../../core/web/forms.js';
import { attributes, Html, html, type Attributes, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import type { ProfileField, ProfileFields } from './options.js';
import { choicesOf, readerOf, type ProfileValues } from './profile-values.js';
import { marksOf, SHOWN, wasShown } from './shown-values.js';

/** `fullName` and `full_name` become "Full name". */
export const inWords = (name: string): string =>
  name.charAt(0).toUpperCase() +
  name
    .slice(1)
    .replace(/(?<=[a-z\d])([A-Z])|_/g, ' $1')
    .toLowerCase();

function control(page: Page, name: string, field: ProfileField, value: string | undefined): Html {
  const { required } = field;
  const label = page.label(field.label ?? inWords(name));
  const shown = required || field.type === 'checkbox' ? label : page.text('profile.optional', { label });
  return labelled(page, { name, label: shown, scope: 'profile', isBox: field.type === 'checkbox' }, (common) => {
    const input = (more: Attributes): Html => html`<input ${attributes({ ...common, required, ...more })} />`;
    // A stored value may be from before the field changed. Its control must be able to send it back as it is.
    const odd = value && ifValid(readerOf(field), value) === undefined ? value : undefined;
    if (odd && field.type !== 'select' && field.type !== 'checkbox') return input({ type: 'text', value, dir: 'auto' });
    switch (field.type) {
      case 'checkbox':
        return input({ type: 'checkbox', checked: isTicked(value) });
      case 'number':
        return input({ type: 'number', value, min: field.min, max: field.max, step: 'any' });
      case 'date':
        return input({ type: 'date', value });
      case 'select': {
        const mayBeBlank = field.default === undefined || !value;
        const choices = mayBeBlank ? [['', ''], ...choicesOf(field)] : choicesOf(field);
        if (odd) choices.push([odd, odd]);
        return html`<select ${attributes({ ...common, required })}>
          ${choices.map(([key, text]) => html`<option ${attributes({ value: key, selected: key === value })}>${text && page.label(text)}</option>`)}
        </select>`;
      }
      default:
        return input({ type: field.type, value, dir: 'auto' });
    }
  });
}

const isRefused = (page: Page, fields: ProfileFields): boolean =>
  page.error !== undefined &&
  [SHOWN, ...Object.keys(fields)].some((name) => name in page.values || name in page.errors);

/** The controls of the fields that a new member fills in. A refused form shows what was sent. */
export function profileControls(page: Page): Content {
  const fields = page.options.profile ?? {};
  return Object.entries(fields).map(([name, field]) =>
    control(page, name, field, isRefused(page, fields) ? page.values[name] : field.default?.toString()),
  );
}

/** The controls that change a stored profile. A refused form keeps what was changed on it, and shows the rest as it is now. */
export function editingControls(page: Page, fields: ProfileFields, stored: ProfileValues): Content {
  const controls = Object.entries(fields).map(([name, field]) => {
    // What was agreed to at sign-up cannot be taken back here.
    if (field.type === 'checkbox' && field.required && stored[name] === true) return undefined;
    const sent = field.type === 'checkbox' ? isTicked(page.values[name]) : page.values[name];
    const isChanged = isRefused(page, fields) && !wasShown(page.values[SHOWN], name, sent);
    return control(page, name, field, (isChanged ? sent : stored[name])?.toString());
  });
  return [hiddenFields({ [SHOWN]: marksOf(fields, stored) }), controls];
}

function profileForm(page: Page): Content {
  const fields = page.options.profile ?? {};
  if (Object.keys(fields).length === 0) return undefined;
  const stored = (page.account?.profile ?? {}) as ProfileValues;
  return form(page, 'profile', [editingControls(page, fields, stored), submit(page, 'profile.submit')]);
}

function usernameSection(page: Page): Content {
  const filled = {
    ...page,
    values: { username: (page.error && page.values.username) ?? page.account?.username ?? '' },
  };
  const content = form(page, 'username', [usernameField(filled), submit(page, 'profile.usernameSubmit', 'plain')]);
  return page.options.username && section(page.text('profile.username'), content);
}

function profileSection(page: Page): Content {
  const content = profileForm(page);
  return content && section(page.text('profile.title'), content);
}

export const views: Record<'profile', PageView> = {
  profile: { area: 'account', parent: 'account', render: (page) => [profileForm(page), usernameSection(page)] },
};

export const sections: Feature['sections'] = {
  account: [
    { order: 10, view: profileSection },
    { order: 11, view: usernameSection },
  ],
};
