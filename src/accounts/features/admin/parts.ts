import type { Account, AccountStatus } from '../../core/account/account.js';
import type { TextKey } from '../../core/texts/texts.js';
import { askFirst } from '../../core/web/ask-first.js';
import { form, hiddenFields, labelled, type Look } from '../../core/web/forms.js';
import { attributes, html, type Content, type Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';

// What the pages of the admin area have in common.

/** The route of an account's page. An id that is made of words could be the name of another page, such as `audit`. */
export const accountRoute = (id: string): string => (/^[a-z-]+$/i.test(id) ? `admin/${id}/details` : `admin/${id}`);

interface ButtonOptions {
  /** Tells screen readers which of several such buttons this is. */
  about?: string;
  look?: Look;
  fields?: Record<string, string>;
}

/** A button that posts. */
export function actionButton(page: Page, route: string, label: TextKey, options: ButtonOptions = {}): Html {
  const { about, look = 'plain', fields = {} } = options;
  const text = page.text(label);
  const own = attributes({ class: `lk-button lk-${look}`, 'aria-label': about && `${text}: ${about}` });
  return form(page, route, [hiddenFields(fields), html`<button type="submit" ${own}>${text}</button>`], 'lk-inline');
}

type Step = 'approve' | 'reinstate' | 'sign-out' | 'reject';

/** The button of a step on an account. One that cannot be undone asks first. */
export function stepButton(page: Page, { id, username, email, status }: Account, step: Step): Html {
  const route = `admin/${id}/${step}`;
  const label = `admin.${step}` as const;
  if (step === 'approve' || step === 'reinstate')
    return actionButton(page, route, label, { about: username, look: 'primary' });
  const rejection = status === 'pending' ? 'admin.rejectLoss' : 'admin.rejectLossUnverified';
  return askFirst(page, route, {
    label,
    question: page.text(step === 'reject' ? 'admin.rejectQuestion' : 'admin.signOutQuestion', { username }),
    loss: page.text(step === 'reject' ? rejection : 'admin.signOutLoss', { email }),
    about: username,
    look: step === 'reject' ? 'danger' : 'plain',
  });
}

/** The page with forms that come back to `url`, whatever `returnTo` it was opened with. */
export const comingBackTo = (page: Page, url: string): Page => ({ ...page, hidden: { ...page.hidden, returnTo: url } });

/** A section whose heading stands beside its content where there is room. */
export const panel = (title: string, content: Content): Html =>
  html`<section class="lk-admin-panel">
    <h2>${title}</h2>
    <div>${content}</div>
  </section>`;

export const emptyNote = (text: string): Html => html`<p class="lk-empty">${text}</p>`;

export const statusBadge = (page: Page, status: AccountStatus): Html =>
  html`<span class="lk-badge lk-${status}">${page.text(`status.${status}`)}</span>`;

export const roleBadges = (page: Page, roles: readonly string[]): Html =>
  roles.length > 0
    ? html`<span class="lk-admin-tags">${roles.map((role) => html`<bdi class="lk-admin-tag">${role}</bdi> `)}</span>`
    : html`<span class="lk-admin-muted">${page.text('admin.noRoles')}</span>`;

/** The boxes and the field for another role share a name, so they arrive as one list, also with no box ticked. */
export function rolesField(page: Page, legend: Content): Content {
  const { all = [], chosen = [], held = [], typed: value } = page.roleChoices ?? {};
  const box = (role: string): Html => {
    const own = attributes({ type: 'checkbox', name: 'roles', value: role, checked: chosen.includes(role) });
    return html`<label class="lk-check"><input ${own} /> <bdi>${role}</bdi></label>`;
  };
  const another = { type: 'text', autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false' };
  return [
    html`<input type="hidden" name="shownRoles" value="${held.join(',')}" />`,
    html`<fieldset>
      <legend>${legend}</legend>
      <div class="lk-admin-choices">${all.map(box)}</div>
    </fieldset>`,
    labelled(
      page,
      { name: 'roles', label: page.text('admin.addRole'), hint: page.text('admin.addRoleHint'), scope: page.name },
      (common) => html`<input ${attributes({ ...common, ...another, value })} />`,
    ),
  ];
}
