import type { TextKey } from '../texts/texts.js';
import { attributes, html, type Content, type Html } from './html.js';
import type { Page } from './page.js';

interface Input {
  name: string;
  label: TextKey;
  autocomplete: string;
  type?: 'text' | 'password';
  /** Not `type="email"`, which refuses addresses in other scripts. */
  inputmode?: 'email';
  hint?: string;
}

export const hiddenFields = (fields: Record<string, string | undefined>): Content =>
  Object.entries(fields).map(([name, value]) => value && html`<input type="hidden" name="${name}" value="${value}" />`);

export function form(page: Page, route: string, content: Content, className = 'lk-form'): Html {
  return html`<form method="post" action="${page.url(route)}" class="${className}">
    ${hiddenFields(page.hidden)}${content}
  </form>`;
}

/** `scope` keeps ids apart where a page has several forms. */
export function field(
  page: Page,
  { name, label, hint, type = 'text', ...rest }: Input,
  scope: string = page.name,
): Html {
  const id = `lk-${scope}-${name}`;
  const error = page.errors[name];
  const input = attributes({
    id,
    name,
    type,
    ...rest,
    value: type === 'password' ? undefined : page.values[name],
    required: true,
    ...(type === 'text' && { autocapitalize: 'none', spellcheck: 'false', dir: 'auto' }),
    autofocus: Object.keys(page.errors)[0] === name,
    'aria-invalid': error && 'true',
    'aria-describedby': (error ?? hint) && `${id}-note`,
  });
  return html`<div class="lk-field">
    <label for="${id}">${page.text(label)}</label>
    <input ${input} />
    ${(error ?? hint) && html`<p id="${id}-note" class="${error ? 'lk-invalid' : 'lk-hint'}">${error ?? hint}</p>`}
  </div>`;
}

export const emailField = (page: Page, label: TextKey = 'field.email'): Html =>
  field(page, { name: 'email', label, autocomplete: 'email', inputmode: 'email' }, `${page.name}-address`);

export const currentPassword = (page: Page, scope?: string): Html =>
  field(page, { name: 'currentPassword', label: 'field.currentPassword', ...KNOWN_PASSWORD }, scope);

export const KNOWN_PASSWORD = { type: 'password', autocomplete: 'current-password' } as const;

export function newPassword(page: Page, name: string, label: TextKey): Html {
  const hint = page.text('field.passwordHint', { min: page.options.minPasswordLength });
  return field(page, { name, label, hint, type: 'password', autocomplete: 'new-password' });
}

/** Tells a password manager whose password the form is about. */
export const owner = (username: string | undefined): Html =>
  html`<input type="text" autocomplete="username" value="${username}" hidden readonly />`;

export const submit = (page: Page, label: TextKey, look: 'primary' | 'plain' | 'danger' = 'primary'): Html =>
  html`<button type="submit" class="lk-button lk-${look}">${page.text(label)}</button>`;

export const links = (page: Page, ...all: (false | [route: string, label: TextKey])[]): Html =>
  html`<p class="lk-links">
    ${all.map(
      (link) =>
        link && html`<a href="${page.url(link[0], { returnTo: page.hidden.returnTo })}">${page.text(link[1])}</a> `,
    )}
  </p>`;

export const intro = (text: string): Html => html`<p class="lk-intro">${text}</p>`;

export function formatTime(page: Page, time: Date, withClock = false): string {
  const clock = withClock ? ({ hour: '2-digit', minute: '2-digit', timeZoneName: 'short' } as const) : {};
  return time.toLocaleString(page.text('language'), {
    year: 'numeric',
    month: 'short',
    day: 'numeric',
    timeZone: 'UTC',
    ...clock,
  });
}
