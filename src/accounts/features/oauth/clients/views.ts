import { askFirst } from '../../../core/web/ask-first.js';
import {
  checkboxField,
  copyable,
  field,
  form,
  intro,
  labelled,
  links,
  section,
  submit,
} from '../../../core/web/forms.js';
import { type Content, type Html, attributes, html } from '../../../core/web/html.js';
import type { Page } from '../../../core/web/page.js';
import type { TextKey } from '../../../core/texts/texts.js';
import { textWith, time } from '../../../core/web/time.js';
import type { PageView } from '../../../core/web/view.js';
import { appName, unverifiedBadge } from '../grants/views.js';
import { type OAuthClient, rowIdOf } from './client.js';

const ROUTE = 'admin/clients';

function row(page: Page, client: OAuthClient): Html {
  const { text } = page;
  const { clientId, name, confidential, verified } = client;
  const ask = (step: 'secret' | 'remove'): Html =>
    askFirst(page, `${ROUTE}/${rowIdOf(clientId)}/${step}`, {
      label: `oauthClients.${step}`,
      look: step === 'remove' ? 'danger' : 'plain',
      about: name,
      question: text(`oauthClients.${step}Question`, { name }),
      loss: text(`oauthClients.${step}Loss`),
      // A refusal is then shown with the same list.
      fields: verified ? {} : { unverified: '1' },
    });
  const traits = (['confidential', 'trusted', 'browserOnly'] as const).filter((trait) => client[trait]);
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong>${appName(name)} ${!verified && unverifiedBadge(page)}</strong>
      <small>${text('oauthClients.clientId')}: <code dir="ltr">${clientId}</code></small>
      ${client.redirectUris.map((uri) => html`<small><code dir="ltr">${uri}</code></small>`)}
      ${traits.map((trait) => html`<small>${text(`oauthClients.${trait}`)}</small>`)}
      ${client.scopes && html`<small>${text('oauthClients.scopes')}: ${client.scopes.join(', ')}</small>`}
      <small>${textWith(page, 'oauthClients.added', { time: time(page, client.createdAt, true) })}</small>
    </span>
    <div class="lk-inline">${confidential && verified && ask('secret')} ${ask('remove')}</div>
  </li>`;
}

function newClientForm(page: Page): Html {
  const { text, values, scopeWords = [], oauthClients: { chosenScopes = [] } = {} } = page;
  const uris = { name: 'redirectUris', label: text('oauthClients.redirectUris'), scope: 'clients' };
  const box = (value: string, description: string): Html =>
    html`<label class="lk-check">
      <input ${attributes({ type: 'checkbox', name: 'scopes', value, checked: chosenScopes.includes(value) })} />
      <span>${description} (<code dir="ltr">${value}</code>)</span>
    </label>`;
  return form(
    page,
    ROUTE,
    [
      field(page, { name: 'name', label: 'oauthClients.name', autocomplete: 'off' }),
      labelled(
        page,
        { ...uris, hint: text('oauthClients.redirectUrisHint') },
        (common) =>
          html`<textarea ${attributes({ ...common, rows: '3', dir: 'ltr' })}>${values.redirectUris}</textarea>`,
      ),
      checkboxField(page, 'confidential', 'oauthClients.confidential'),
      checkboxField(page, 'trusted', 'oauthClients.trusted'),
      checkboxField(page, 'browserOnly', 'oauthClients.browserOnly'),
      html`<fieldset class="lk-client-scopes" aria-describedby="lk-clients-scopes-note">
        <legend>${text('oauthClients.scopes')}</legend>
        ${scopeWords.map(({ name, description }) => box(name, description))}
        <p id="lk-clients-scopes-note" class="${page.errors.scopes ? 'lk-invalid' : 'lk-hint'}">
          ${page.errors.scopes ?? text('oauthClients.scopesHint')}
        </p>
      </fieldset>`,
      submit(page, 'oauthClients.submit'),
    ],
    'lk-form lk-client-form',
  );
}

function clientsView(page: Page): Content {
  const { text, url, oauthClients } = page;
  if (!oauthClients) return undefined;
  const { clients, next, unverified, openRegistration } = oauthClients;
  const link = (label: TextKey, query: Record<string, string | undefined>): Html =>
    html`<a href="${url(ROUTE, query)}">${text(label)}</a> `;
  return html`${intro(text(unverified ? 'oauthClients.unverifiedIntro' : 'oauthClients.intro'))}
    ${
      clients.length > 0
        ? html`<ul class="lk-list lk-apps">
            ${clients.map((client) => row(page, client))}
          </ul>`
        : html`<p class="lk-empty">${text('oauthClients.none')}</p>`
    }
    <p class="lk-links">
      ${next && link('oauthClients.more', { unverified: unverified ? '1' : undefined, after: next })}
      ${unverified ? link('oauthClients.back', {}) : openRegistration && link('oauthClients.unverified', { unverified: '1' })}
    </p>
    ${!unverified && section(text('oauthClients.new'), newClientForm(page))}`;
}

function createdView(page: Page): Content {
  const { text, newClient } = page;
  const value = (label: TextKey, content: string | undefined): Content =>
    content &&
    html`<div class="lk-client-value" role="group" aria-label="${text(label)}">
      <strong>${text(label)}</strong>
      <p class="lk-secret" dir="ltr" ${copyable(page)}>${content}</p>
    </div>`;
  return [
    newClient && html`<h2>${appName(newClient.name)}</h2>`,
    intro(text(newClient?.clientSecret ? 'oauthClientCreated.withSecret' : 'oauthClientCreated.intro')),
    value('oauthClients.issuer', newClient?.issuer),
    value('oauthClients.clientId', newClient?.clientId),
    value('oauthClients.clientSecret', newClient?.clientSecret),
    newClient?.clientSecret &&
      html`<p class="lk-hint">
        ${textWith(page, 'oauthClientCreated.madeAt', { time: time(page, new Date(newClient.madeAt), true) })}
      </p>`,
    links(page, [ROUTE, 'oauthClients.back']),
  ];
}

export const clientViews: Record<'oauthClients' | 'oauthClientCreated', PageView> = {
  oauthClients: { area: 'admin', render: clientsView },
  oauthClientCreated: { area: 'admin', parent: 'oauthClients', render: createdView },
};

export const clientStyles = `
.lk-client-form, .lk-client-value { max-width: 38rem; }
.lk-client-scopes .lk-check { padding-block: .3rem; }
.lk-client-value > strong { display: block; margin-bottom: .35rem; font-size: .875rem; font-weight: 600; }
`;
