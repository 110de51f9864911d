import type { TextKey } from '../texts/texts.js';
import { attributes, html, Html, type Attributes, type Content } from './html.js';
import type { Page } from './page.js';

interface Input {
  name: string;
  label: TextKey;
  autocomplete: string;
  type?: 'text' | 'password';
  /** Not `type="email"`, which refuses addresses in other scripts. */
  inputmode?: 'email' | 'numeric';
  hint?: string;
  required?: boolean;
  /** A link beside the label of a password. */
  aside?: Content;
}

export type Look = 'primary' | 'plain' | 'danger';

export const hiddenFields = (fields: Record<string, string | undefined>): Content =>
  Object.entries(fields).map(([name, value]) => value && html`<input type="hidden" name="${name}" value="${value}" />`);

export function form(page: Page, route: string, content: Content, className = 'lk-form'): Html {
  const fields = html`${hiddenFields({ ...page.hidden, _form: page.formId })}${content}`;
  // A browser names one error at a time, and the server all. But a half-typed number or date would be sent as empty.
  const novalidate = !/ type="(number|date|datetime-local)"/.test(fields.text);
  return html`<form ${attributes({ method: 'post', action: page.url(route), class: className, novalidate })}>
    ${page.barred?.has(route) ? html`<fieldset class="lk-barred" disabled>${fields}</fieldset>` : fields}
  </form>`;
}

/** Says once why `form()` has turned forms off. */
export const withBarredNote = ({ barred }: Page, content: Html): Html =>
  barred && content.text.includes(' class="lk-barred"')
    ? html`<p class="lk-message lk-pending">${barred.note}</p>
        ${content}`
    : content;

/** Puts the focus in the first empty field that `labelled()` has made, unless an error has it. */
export function focusFirstField(content: Html): Html {
  if (/<(input|select) [^>]* aria-invalid="/.test(content.text)) return content;
  return new Html(content.text.replace(/<input id="lk-(?![^>]* (value="[^"]|type="checkbox"))[^>]*/, '$& autofocus'));
}

/** A control with its label, and its error or hint. `scope` keeps ids apart where a page has several forms. */
export function labelled(
  page: Page,
  { name, label, hint, scope, isBox }: { name: string; label: string; hint?: string; scope: string; isBox?: boolean },
  control: (common: Attributes) => Html,
): Html {
  const id = `lk-${scope}-${name}`;
  const error = page.errors[name];
  const note = error ?? hint;
  const input = control({
    id,
    name,
    autofocus: Object.keys(page.errors)[0] === name,
    'aria-invalid': error && 'true',
    'aria-describedby': note && `${id}-note`,
  });
  return html`<div class="lk-field">
    ${isBox ? html`<label class="lk-check">${input} ${label}</label>` : html`<label for="${id}">${label}</label> ${input}`}
    ${note && html`<p id="${id}-note" class="${error ? 'lk-invalid' : 'lk-hint'}">${note}</p>`}
  </div>`;
}

export function field(
  page: Page,
  { name, label, hint, aside, type = 'text', ...rest }: Input,
  scope: string = page.name,
): Html {
  const own = {
    value: type === 'password' ? undefined : page.values[name],
    required: rest.required ?? true,
    // These matter for a password too, once it is shown.
    autocapitalize: 'none',
    spellcheck: 'false',
    ...(type === 'text' ? { dir: 'auto' } : { 'data-lk-reveal': page.text('field.showPassword') }),
  };
  return labelled(
    page,
    { name, label: page.text(label), hint, scope },
    ({ id, ...common }) => html`<input ${attributes({ id, name, type, ...rest, ...own, ...common })} />${aside}`,
  );
}

export const usernameField = (page: Page): Html =>
  field(page, { name: 'username', label: 'field.username', autocomplete: 'username' });

export const emailField = (page: Page, label: TextKey = 'field.email'): Html =>
  field(page, { name: 'email', label, autocomplete: 'email', inputmode: 'email' }, `${page.name}-address`);

export const codeField = (page: Page): Html =>
  field(page, { name: 'code', label: 'field.code', autocomplete: 'one-time-code', inputmode: 'numeric' });

export const isTicked = (value = ''): boolean => /^(on|1|true|yes)$/i.test(value);

export function checkboxField(page: Page, name: string, label: TextKey): Html {
  const box = attributes({ type: 'checkbox', name, checked: isTicked(page.values[name]) });
  return html`<label class="lk-check"><input ${box} /> ${page.text(label)}</label>`;
}

export const submit = (page: Page, label: TextKey, look: Look = 'primary'): Html =>
  html`<button type="submit" class="lk-button lk-${look}">${page.text(label)}</button>`;

export const link = (page: Page, route: string, label: TextKey): Html =>
  html`<a href="${page.url(route, { returnTo: page.hidden.returnTo })}">${page.text(label)}</a> `;

export const links = (page: Page, ...all: (false | [route: string, label: TextKey])[]): Html =>
  html`<p class="lk-links">${all.map((target) => target && link(page, ...target))}</p>`;

export const section = (title: string, content: Content): Html =>
  html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;

/** Leads to the page whose form posts to `route`, unless that post would be refused. */
export const buttonLink = (page: Page, route: string, label: TextKey, look: Look = 'plain', returnTo?: string): Html =>
  page.barred?.has(route)
    ? html`<fieldset class="lk-barred" disabled>${submit(page, label, look)}</fieldset>`
    : html`<a class="lk-button lk-${look}" href="${page.url(route, { returnTo })}">${page.text(label)}</a>`;

/** A section that says how something stands, with the buttons that change it at its end. */
export const setting = (title: Content, description: Content, action: Content): Html =>
  html`<section class="lk-setting">
    <div class="lk-what">
      <h2>${title}</h2>
      <p>${description}</p>
    </div>
    <div class="lk-buttons">${action}</div>
  </section>`;

/** For a page whose forms lead back to `route`, unless the visitor is on the way to somewhere else. */
export const returningTo = (page: Page, route: string): Pick<Page, 'hidden'> => ({
  hidden: { returnTo: page.url(route), ...page.hidden },
});

export const divider = (text: string): Html => html`<p class="lk-or">${text}</p>`;

export const intro = (text: string): Html => html`<p class="lk-intro">${text}</p>`;

/** The attributes of an element after which the script adds a button that copies it. */
export const copyable = ({ text }: Page): Content =>
  attributes({ 'data-lk-copy': text('field.copy'), 'data-lk-copied': text('field.copied') });
