import { fact } from '../../core/web/data-table.js';
import { field, form, hiddenFields, intro, labelled, submit } from '../../core/web/forms.js';
import { type Content, Html, attributes, html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { valueToCopy } from '../domains/parts.js';
import { actionOf } from '../organizations/parts.js';
import type { ConnectionSettings } from './connection.js';

// The two ways to connect a provider. Each first shows what to enter there, and then asks for what it gives back.

function connectionForm(page: Page, type: ConnectionSettings['type'], there: Content, fields: Content): Html {
  const { text, values } = page;
  return html`<details class="lk-sso-way" ${attributes({ open: values.type === type })}>
    <summary>${text(`ssoSetUp.${type}`)}</summary>
    <h3>${text('ssoSetUp.there')}</h3>
    ${intro(text(`ssoSetUp.${type}There`))} ${there}
    <h3>${text('ssoSetUp.here')}</h3>
    ${form(page, actionOf(page, 'sso'), [hiddenFields({ type }), fields, submit(page, 'ssoSetUp.connect')])}
  </details>`;
}

/** A secret or a file does not come back with a form that was refused, or that a confirmation has interrupted. */
function errorsAskingAgainFor({ error, errors, text }: Page, name: string): Page['errors'] {
  // The field would take the focus, and scroll a refusal of the whole form out of view.
  if (error && Object.keys(errors).length === 0) return errors;
  return { ...errors, [name]: errors[name] ?? text('ssoSetUp.notKept') };
}

/** An error takes the place of a hint, just when its examples are needed. */
const hintBesideError = ({ errors, text }: Page, name: 'issuer' | 'metadata'): Content =>
  errors[name] && html`<p class="lk-hint">${text(`ssoSetUp.${name}Hint`)}</p>`;

const technicalDetail = ({ error, errors, text }: Page, name: 'issuer' | 'metadata'): Content =>
  errors[name] &&
  error?.detail &&
  html`<dl class="lk-facts lk-sso-facts">
    ${fact(text('ssoTest.detail'), html`<bdi lang="en">${error.detail}</bdi>`)}
  </dl>`;

function oidc(page: Page): Html {
  const { text, sso } = page;
  const stored: Page['values'] =
    sso?.connection?.type === 'oidc' ? { issuer: sso.connection.issuer, clientId: sso.connection.clientId ?? '' } : {};
  const errors = page.values.type === 'oidc' ? errorsAskingAgainFor(page, 'clientSecret') : page.errors;
  const filled = { ...page, errors, values: { ...stored, ...page.values } };
  const there = [
    valueToCopy(page, 'ssoSetUp.redirectUri', sso?.callbackUrl, 'ssoSetUp.redirectUriHint'),
    valueToCopy(page, 'ssoSetUp.startUrl', sso?.startUrl, 'ssoSetUp.startUrlHint'),
  ];
  return connectionForm(page, 'oidc', there, [
    field(filled, { name: 'issuer', label: 'ssoSetUp.issuer', hint: text('ssoSetUp.issuerHint'), autocomplete: 'off' }),
    hintBesideError(page, 'issuer'),
    technicalDetail(page, 'issuer'),
    field(filled, {
      name: 'clientId',
      label: 'ssoSetUp.clientId',
      hint: text('ssoSetUp.clientIdHint'),
      autocomplete: 'off',
    }),
    // As a password field, a browser would fill it with the owner's own.
    field(filled, {
      name: 'clientSecret',
      label: 'ssoSetUp.clientSecret',
      hint: text('ssoSetUp.clientSecretHint'),
      autocomplete: 'off',
    }),
  ]);
}

function saml(page: Page): Html {
  const { text, sso } = page;
  const given = page.values.metadata ?? sso?.connection?.metadataUrl;
  // Only the start of a file comes back with a refused form.
  const wasFile = given?.includes('<');
  const url = wasFile ? undefined : given;
  const errors = wasFile ? errorsAskingAgainFor(page, 'metadata') : page.errors;
  const own = {
    rows: 5,
    required: true,
    spellcheck: 'false',
    dir: 'ltr',
    'data-lk-file': text('ssoSetUp.metadataFile'),
  };
  const label = {
    name: 'metadata',
    label: text('ssoSetUp.metadata'),
    hint: text('ssoSetUp.metadataHint'),
    scope: page.name,
  };
  const there = [
    valueToCopy(page, 'ssoSetUp.acsUrl', sso?.callbackUrl, 'ssoSetUp.acsUrlHint'),
    valueToCopy(page, 'ssoSetUp.entityId', sso?.entityId, 'ssoSetUp.entityIdHint'),
    html`<p class="lk-links"><a href="${sso?.entityId}" download>${text('ssoSetUp.download')}</a></p>`,
  ];
  return connectionForm(page, 'saml', there, [
    labelled(
      { ...page, errors },
      label,
      (common) => html`<textarea ${attributes({ ...common, ...own })}>${url}</textarea>`,
    ),
    hintBesideError(page, 'metadata'),
    technicalDetail(page, 'metadata'),
  ]);
}

export const connectionForms = (page: Page): Content => [oidc(page), saml(page)];

export const styles = `
.lk-sso-way { margin-top: .75rem; padding: .6rem 1rem; border: 1px solid var(--lk-line); border-radius: .5rem; }
.lk-sso-way[open] { padding-bottom: 1rem; }
.lk-sso-way h3 { margin: 1rem 0 .35rem; font-size: 1rem; }
.latchkey .lk-sso-way :is(.lk-form, .lk-field) { max-width: none; }
.lk-sso-way .lk-form > .lk-hint { margin: -.6rem 0 0; }
.latchkey .lk-sso-way .lk-file { justify-self: start; }
.lk-sso-groups { margin: 0; padding-inline-start: 1.25rem; }
.lk-facts.lk-sso-facts { grid-template-columns: minmax(0, 1fr); gap: .6rem; margin-bottom: 1rem; overflow-wrap: anywhere; }
`;
