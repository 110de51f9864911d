import { field, form, hiddenFields, intro, labelled, submit } from '../../../core/web/forms.js';
import { type Content, attributes, html } from '../../../core/web/html.js';
import type { Page } from '../../../core/web/page.js';
import { textWith, time } from '../../../core/web/time.js';
import type { PageView } from '../../../core/web/view.js';
import { type Consent, NO_ORGANIZATION } from './consents.js';

const strong = (text: string | undefined): Content => html`<strong><bdi>${text}</bdi></strong>`;

function organizationField(page: Page, { organizations, organization }: Consent): Content {
  if (organizations.length === 0) return undefined;
  const option = (value: string, label: string): Content =>
    html`<option ${attributes({ value, selected: value === organization })}>${label}</option>`;
  const label = { name: 'organization', label: page.text('oauthConsent.organization'), scope: 'consent' };
  return labelled(
    page,
    { ...label, hint: page.text('oauthConsent.organizationHint') },
    (common) =>
      html`<select ${attributes(common)}>
        ${organizations.map(({ id, name, slug }) => option(id, `${name} (${slug})`))}
        ${option(NO_ORGANIZATION, page.text('oauthConsent.noOrganization'))}
      </select>`,
  );
}

function whereTo(page: Page, { destination }: Consent, userCode: string | undefined): Content {
  if (userCode !== undefined) return textWith(page, 'oauthConsent.device', { code: strong(userCode.toUpperCase()) });
  if (destination === null) return page.text('oauthConsent.toProgram');
  return textWith(page, 'oauthConsent.toSite', { host: strong(destination) });
}

function consentView(page: Page): Content {
  const { text, consent, consentForm, account } = page;
  if (!consent || !consentForm) return undefined;
  const { client, scopes, expiresAt } = consent;
  const button = (value: 'allow' | 'deny', look: string): Content =>
    html`<button type="submit" name="decision" value="${value}" class="lk-button lk-${look}">
      ${text(`oauthConsent.${value}`)}
    </button>`;
  return html`<p class="lk-intro">
      ${textWith(page, 'oauthConsent.intro', { app: strong(client.name), account: strong(account?.email) })}
    </p>
    ${
      !client.verified &&
      html`<p class="lk-message lk-pending">
        <span>
          ${text('oauthConsent.unverified')}
          ${client.host && textWith(page, 'oauthConsent.describedAt', { host: strong(client.host) })}
        </span>
      </p>`
    }
    <ul class="lk-scopes">
      ${scopes.map(({ description }) => html`<li>${description}</li>`)}
    </ul>
    ${form(page, consentForm.route, [
      hiddenFields(consentForm.fields),
      organizationField(page, consent),
      html`<p>${whereTo(page, consent, consentForm.fields.user_code)}</p>
        <p class="lk-hint">${textWith(page, 'oauthConsent.lifetime', { time: time(page, expiresAt) })}</p>
        <div class="lk-decision">${button('deny', 'plain')} ${button('allow', 'primary')}</div>`,
    ])}`;
}

export const consentViews: Record<'oauthConsent' | 'oauthDevice' | 'oauthProblem', PageView> = {
  oauthConsent: { focus: false, render: consentView },
  oauthDevice: {
    render: (page) => [
      intro(page.text('oauthDevice.intro')),
      form(page, 'oauth/device', [
        field(page, { name: 'user_code', label: 'field.code', autocomplete: 'off' }),
        submit(page, 'oauthDevice.submit'),
      ]),
    ],
  },
  oauthProblem: {
    render: ({ text, error }) =>
      error?.detail &&
      html`<p class="lk-hint">${text('oauthProblem.detail')} <code dir="ltr">${error.detail}</code></p>`,
  },
};

export const consentStyles = `
.lk-scopes { margin: 0 0 1rem; padding-inline-start: 1.25rem; overflow-wrap: anywhere; }
.lk-decision { display: grid; grid-template-columns: 1fr 1fr; gap: .75rem; }
`;
