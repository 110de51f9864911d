import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import {
  copyable,
  checkboxField,
  codeField,
  field,
  form,
  intro,
  links,
  setting,
  submit,
  type Look,
} from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { TOTP } from './authenticators.js';
import { RECOVERY_CODE } from './recovery-codes.js';

/** The forms carry where the login leads, as a second click comes too late to read it from the session. */
const onward = ({ hidden, destination }: Page): Pick<Page, 'hidden' | 'destination'> => ({
  hidden: { ...hidden, ...(destination && { returnTo: destination }) },
});

const button = (page: Page, route: string, label: TextKey, look: Look = 'plain'): Html =>
  form(page, route, submit(page, label, look));

function cancel(page: Page): Html {
  if (page.account) return links(page, ['security', 'account.back']);
  const { returnTo: _destination, ...hidden } = page.hidden;
  const logOut = form({ ...page, hidden: { ...hidden, returnTo: page.url('login') } }, 'logout', [
    submit(page, 'twoFactor.cancel', 'plain'),
  ]);
  return html`<section>${logOut}</section>`;
}

/** The app's field brings up a keypad with no letters, so a recovery code has a form of its own. */
function codeForms(page: Page, route: string, rest: Content): Content {
  const hasApp = page.methods?.includes(TOTP);
  const input = { name: 'code', label: 'field.recoveryCode', autocomplete: 'off' } as const;
  // Both fields have one name, so an error is shown at the first.
  const recoveryField = field(hasApp ? { ...page, errors: {} } : page, input, 'recovery');
  const appField = field(page, {
    name: 'code',
    label: 'field.totp',
    autocomplete: 'one-time-code',
    inputmode: 'numeric',
  });
  return [
    hasApp && form(page, route, [appField, rest]),
    page.methods?.includes(RECOVERY_CODE) &&
      html`<details class="lk-alternative" ${page.errors.code !== undefined && !hasApp && 'open'}>
        <summary>${page.text('twoFactor.useRecoveryCode')}</summary>
        ${form(page, route, [recoveryField, rest])}
      </details>`,
  ];
}

const loginForms = (page: Page): Content =>
  codeForms(page, 'two-factor', [
    page.options.trustDevice && checkboxField(page, 'trustDevice', 'field.trustDevice'),
    submit(page, 'twoFactor.submit'),
  ]);

function confirmForms(page: Page): Content {
  const forms = codeForms(page, 'confirm', submit(page, 'confirm.submit'));
  return page.methods?.includes(TOTP) && page.methods[0] !== TOTP ? html`<section>${forms}</section>` : forms;
}

function totpSetup(given: Page): Content {
  const page = { ...given, ...onward(given) };
  const { text, totp } = page;
  if (!totp) return undefined;
  return [
    intro(text('totpSetup.intro')),
    html`<div class="lk-qr" role="img" aria-label="${text('totpSetup.qrCode')}">${new Html(totp.qrCode)}</div>`,
    html`<p class="lk-intro"><a href="${totp.uri}">${text('totpSetup.open')}</a> ${text('totpSetup.key')}</p>`,
    html`<p class="lk-secret" ${copyable(page)} dir="ltr" translate="no">
      ${totp.secret.replace(/(.{4})(?!$)/g, '$1 ')}
    </p>`,
    form(page, 'totp/confirm', [codeField(page), submit(page, 'totpSetup.submit')]),
    cancel(page),
  ];
}

function recoveryCodes(page: Page): Content {
  const { text, recoveryCodes: codes = [], account, destination } = page;
  const file = [text('recoveryCodes.file', { username: account?.username ?? '' }), '', ...codes, ''].join('\r\n');
  return html`${intro(text('recoveryCodes.intro'))}
    <ul class="lk-secret" ${copyable(page)} dir="ltr" translate="no">
      ${codes.map((code) => html`<li>${code}</li>`)}
    </ul>
    <div class="lk-buttons">
      <a
        class="lk-button"
        href="data:text/plain;charset=utf-8,${encodeURIComponent(file)}"
        download="recovery-codes.txt"
        >${text('recoveryCodes.download')}</a
      >
      <a class="lk-button lk-primary" href="${destination}">${text('recoveryCodes.done')}</a>
    </div>`;
}

function reset(page: Page): Content {
  const { text, owner, twoFactor } = page;
  const username = owner?.username ?? '';
  const back = html`<p class="lk-links">
    <a href="${page.hidden.returnTo ?? page.url('admin')}">${text('twoFactorReset.back')}</a>
  </p>`;
  if (!twoFactor?.methods.length) return [intro(text('twoFactorReset.none', { username })), back];
  return [
    intro(text('twoFactorReset.intro', { username })),
    intro(text('twoFactorReset.warning')),
    button(page, `admin/${owner?.id ?? ''}/reset-two-factor`, 'twoFactorReset.submit', 'danger'),
    back,
  ];
}

type Name = 'twoFactor' | 'twoFactorSetup' | 'totpSetup' | 'recoveryCodes' | 'twoFactorReset';

export const views: Record<Name, PageView> = {
  twoFactor: {
    render: (page, sectionsIn) => [
      intro(page.text('twoFactor.intro', { username: page.owner?.username ?? '' })),
      sectionsIn('secondFactor', onward(page)),
      cancel(page),
    ],
  },
  twoFactorSetup: {
    render: (page, sectionsIn) => [
      intro(page.text('twoFactorSetup.intro', { username: page.owner?.username ?? '' })),
      sectionsIn('secondFactor', onward(page)),
      cancel(page),
    ],
  },
  // On a phone, the keyboard would cover the code that has to be scanned first.
  totpSetup: { focus: false, render: totpSetup },
  recoveryCodes: { render: recoveryCodes },
  twoFactorReset: { area: 'admin', parent: 'admin', render: reset },
};

function settings(page: Page): Content {
  const { text, twoFactor } = page;
  if (!twoFactor) return undefined;
  const { methods, recoveryCodesLeft: count } = twoFactor;
  const hasApp = methods.includes(TOTP);
  const isOn = methods.length > 0;
  return [
    setting(text('twoFactor.section'), text(isOn ? 'twoFactor.on' : 'twoFactor.off'), [
      button(page, 'totp/setup', hasApp ? 'twoFactor.replaceApp' : 'twoFactor.addApp'),
      hasApp && button(page, 'totp/remove', 'twoFactor.removeApp', 'danger'),
    ]),
    isOn &&
      setting(
        text('twoFactor.codes'),
        text('twoFactor.codesLeft', { count }),
        button(page, 'recovery-codes', 'twoFactor.newCodes', count === 0 ? 'primary' : 'plain'),
      ),
  ];
}

function adminAction({ subject, account, hidden, text, url }: Page): Content {
  if (!subject || subject.id === account?.id || !['active', 'suspended'].includes(subject.status)) return undefined;
  const href = url(`admin/${subject.id}/reset-two-factor`, { returnTo: hidden.returnTo });
  return html`<a class="lk-button" href="${href}">${text('twoFactorReset.link')}</a>`;
}

const secondFactorSection = (page: Page): Content =>
  page.name === 'twoFactor' ? loginForms(page) : button(page, 'totp/setup', 'twoFactor.addApp', 'primary');

export const sections: Feature['sections'] = {
  secondFactor: [{ order: 50, view: secondFactorSection }],
  confirm: [{ order: 60, view: confirmForms }],
  security: [{ order: 30, view: settings }],
  adminActions: [{ order: 50, view: adminAction }],
};

export const styles = `
.lk-qr { max-width: 13rem; margin: 0 auto 1rem; overflow: hidden; border-radius: .5rem; }
.lk-qr svg { display: block; shape-rendering: crispEdges; }
`;
