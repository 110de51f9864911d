import type { TextKey } from '../../core/texts/texts.js';
import { field, links } from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';

export const KNOWN_PASSWORD = { type: 'password', autocomplete: 'current-password' } as const;

/** An account without a password is sent to confirm instead. */
export const currentPasswordField = (page: Page, scope?: string): Content =>
  page.hasPassword &&
  field(page, { name: 'currentPassword', label: 'field.currentPassword', ...KNOWN_PASSWORD }, scope);

export function newPasswordField(page: Page, name: string, label: TextKey): Html {
  const hint = page.text('field.passwordHint', { min: page.options.minPasswordLength });
  return field(page, { name, label, hint, type: 'password', autocomplete: 'new-password' });
}

/** Tells a password manager whose password the form is about. */
export const ownerField = (username: string | undefined): Html =>
  html`<input type="text" autocomplete="username" value="${username}" hidden readonly />`;

/** The links under a member's form that asks for the password. */
export const memberFormLinks = (page: Page, back: string): Html =>
  links(page, [back, 'account.back'], page.hasPassword === true && ['forgot', 'account.noPassword']);
