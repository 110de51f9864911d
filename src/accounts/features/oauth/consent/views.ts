import { field, form, hiddenFields, intro, labelled, links, submit } from '../../../core/web/forms.js';
import { type Content, attributes, html } from '../../../core/web/html.js';
import type { Page } from '../../../core/web/page.js';
import { textWith, time } from '../../../core/web/time.js';
import type { PageView } from '../../../core/web/view.js';
import { normalizeUserCode } from '../grants/device-codes.js';
import { appName, appStyles } from '../grants/views.js';
import { type Consent, NO_ORGANIZATION } from './consents.js';

const strong = (text: string | undefined): Content => html`<strong><bdi>${text}</bdi></strong>`;

const MAX_HOST = 60;

/** It is the end of a host that says whose it is. */
const host = (name: string): Content => strong(name.length > MAX_HOST ? `…${name.slice(-MAX_HOST)}` : name);

/** As the device shows it. What was typed may come from a link, with other signs around the code. */
const asOnDevice = (userCode: string): string => normalizeUserCode(userCode).replace(/.{4}(?=.)/g, '$&-');

function organizationField(page: Page, { organizations, organization }: Consent): Content {
  // The member may have joined one by the time that they decide.
  if (organizations.length === 0) return hiddenFields({ organization: NO_ORGANIZATION });
  const chosen = page.values.organization === NO_ORGANIZATION ? NO_ORGANIZATION : organization;
  const option = (value: string, label: string): Content =>
    html`<option ${attributes({ value, selected: value === chosen })}>${label}</option>`;
  const label = { name: 'organization', label: page.text('oauthConsent.organization'), scope: 'consent' };
  return labelled(
    page,
    { ...label, hint: page.text('oauthConsent.organizationHint') },
    (common) =>
      html`<select ${attributes(common)}>
        ${chosen === null && html`<option value="" selected>${page.text('oauthConsent.choose')}</option>`}
        ${organizations.map(({ id, name, slug }) => option(id, `${name} (${slug})`))}
        ${option(NO_ORGANIZATION, page.text('oauthConsent.noOrganization'))}
      </select>`,
  );
}

function whereTo(page: Page, { destination }: Consent, userCode: string | undefined): Content {
  if (userCode !== undefined)
    return textWith(page, 'oauthConsent.device', {
      code: html`<strong class="lk-user-code">${asOnDevice(userCode)}</strong>`,
    });
  if (destination === null) return page.text('oauthConsent.toProgram');
  return textWith(page, 'oauthConsent.toSite', { host: host(destination) });
}

/** Logs out, and comes back to the same request after the next login. */
function otherAccount(page: Page, { request, user_code: userCode }: Partial<Record<string, string>>): Content {
  const { url, hidden } = page;
  // A page of ours would be given the notice of the logout, and would show it after the login.
  const returnTo = request
    ? `${url('oauth/authorize')}?${request}`
    : url('login', { returnTo: url('oauth/device', { user_code: userCode && asOnDevice(userCode) }) });
  const button = submit(page, 'oauthConsent.otherAccount', 'plain');
  return form({ ...page, hidden: { ...hidden, returnTo } }, 'logout', button, 'lk-other-account');
}

function consentView(page: Page): Content {
  const { text, consent, consentForm, account, barred } = page;
  if (!consent || !consentForm) return undefined;
  const { client, scopes, expiresAt } = consent;
  const button = (value: 'allow' | 'deny', look: string): Content =>
    html`<button type="submit" name="decision" value="${value}" class="lk-button lk-${look}">
      ${text(`oauthConsent.${value}`)}
    </button>`;
  const names = { app: html`<strong>${appName(client.name)}</strong>`, account: strong(account?.email) };
  // The warning stands above the name, so that no name can move it.
  return html`${
      !client.verified &&
      html`<p class="lk-message lk-pending" role="note">
        ${text('oauthConsent.unverified')}
        ${client.host && textWith(page, 'oauthConsent.describedAt', { host: host(client.host) })}
      </p>`
    }
    <div class="lk-consent">
      <p>${textWith(page, 'oauthConsent.intro', names)}</p>
      <ul class="lk-scopes">
        ${scopes.map(({ description }) => html`<li>${description}</li>`)}
      </ul>
      ${consent.hasAccess && html`<p>${text('oauthConsent.hasAccess')}</p>`}
      ${form(page, consentForm.route, [
        hiddenFields(consentForm.fields),
        organizationField(page, consent),
        html`<p>
            ${whereTo(page, consent, consentForm.fields.user_code)}
            <small>${textWith(page, 'oauthConsent.lifetime', { time: time(page, expiresAt) })}</small>
          </p>
          <div class="lk-decision">${button('deny', 'plain')} ${button('allow', 'primary')}</div>`,
      ])}
      ${barred ? html`<p>${text('oauthConsent.impersonating')}</p>` : otherAccount(page, consentForm.fields)}
    </div>`;
}

export const consentViews: Record<'oauthConsent' | 'oauthDevice' | 'oauthProblem', PageView> = {
  oauthConsent: { focus: false, refusesFrames: true, render: consentView },
  oauthDevice: {
    refusesFrames: true,
    render: (page) => [
      intro(page.text('oauthDevice.intro')),
      form(page, 'oauth/device', [
        // After a login by single sign-on the code is entered anew, and the choice must outlast that.
        hiddenFields({ organization: page.values.organization }),
        field(page, { name: 'user_code', label: 'field.code', autocomplete: 'off' }),
        submit(page, 'oauthDevice.submit'),
      ]),
      links(page, ['apps', 'apps.title'], ['', 'account.back']),
    ],
  },
  oauthProblem: {
    render: ({ text, error, homeUrl }) => [
      error?.detail &&
        html`<p class="lk-hint">${text('oauthProblem.detail')} <code dir="ltr">${error.detail}</code></p>`,
      html`<p class="lk-links"><a href="${homeUrl}">${text('problem.home')}</a></p>`,
    ],
  },
};

export const consentStyles = `${appStyles}
.lk-consent { display: grid; gap: .75rem; grid-template-columns: minmax(0, 1fr); font-size: .925rem; }
.lk-consent p { margin: 0; }
.lk-consent p > small { display: block; margin-top: .25rem; }
.lk-scopes { margin: 0; padding: .6rem .9rem; padding-inline-start: 2rem; border-radius: .5rem; background: var(--lk-page); font-weight: 500; }
.lk-user-code { font-family: ui-monospace, Menlo, Consolas, monospace; white-space: nowrap; }
.lk-decision { display: grid; grid-template-columns: 1fr 1fr; gap: .75rem; }
.lk-other-account { margin: 0 0 -.75rem; text-align: center; }
.lk-other-account .lk-button { border-color: transparent; color: var(--lk-accent); font-size: .875rem; font-weight: 500; }
`;
