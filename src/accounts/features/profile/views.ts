import type { Feature } from '../../core/feature.js';
import { form, isTicked, labelled, section, submit, usernameField } from '../../core/web/forms.js';
import { attributes, Html, html, type Attributes, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import type { ProfileField } from './options.js';
import { choicesOf, maxLengthOf, type ProfileValues } from './profile-values.js';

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
    switch (field.type) {
      case 'checkbox':
        return input({ type: 'checkbox', checked: isTicked(value) });
      case 'number':
        return input({ type: 'number', value, min: field.min, max: field.max, step: 'any' });
      case 'date':
        return input({ type: 'date', value });
      case 'select': {
        const choices = field.default === undefined ? [['', ''], ...choicesOf(field)] : choicesOf(field);
        return html`<select ${attributes({ ...common, required })}>
          ${choices.map(([key, text]) => html`<option ${attributes({ value: key, selected: key === value })}>${text && page.label(text)}</option>`)}
        </select>`;
      }
      default:
        return input({ type: field.type, value, maxlength: maxLengthOf(field), dir: 'auto' });
    }
  });
}

/** The controls of the fields that visitors fill in. A refused form shows what was sent, and any other shows `stored`. */
export function profileControls(page: Page, stored?: ProfileValues): Content {
  const fields = Object.entries(page.options.profile ?? {});
  const wasSent = page.error !== undefined && fields.some(([name]) => name in page.values || name in page.errors);
  return fields.map(([name, field]) => {
    // What was agreed to at sign-up cannot be taken back here.
    if (field.type === 'checkbox' && field.required && stored?.[name] === true) return undefined;
    return control(
      page,
      name,
      field,
      wasSent ? page.values[name] : (stored ? stored[name] : field.default)?.toString(),
    );
  });
}

const profileForm = (page: Page): Content =>
  Object.keys(page.options.profile ?? {}).length > 0 &&
  form(page, 'profile', [
    profileControls(page, page.account?.profile as ProfileValues),
    submit(page, 'profile.submit'),
  ]);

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
