import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import { askFirst } from '../../core/web/ask-first.js';
import {
  copyable,
  checkboxField,
  codeField,
  field,
  form,
  hiddenFields,
  intro,
  setting,
  submit,
  type Look,
} from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { TOTP } from './authenticators.js';
import { RECOVERY_CODE } from './recovery-codes.js';

const FEW_CODES = 3;

/** The forms carry where the login leads, as each new session id drops the note of it. */
const onward = ({ hidden, destination }: Page): Pick<Page, 'hidden' | 'destination'> => ({
  hidden: { ...hidden, ...(destination && { returnTo: destination }) },
});

const button = (page: Page, route: string, label: TextKey, look: Look = 'plain'): Html =>
  form(page, route, submit(page, label, look));

const hint = (text: string): Html => html`<p class="lk-hint">${text}</p>`;

const wayOut = (href: string, label: string): Html => html`<p class="lk-links"><a href="${href}">${label}</a></p>`;

const hasOnly = ({ twoFactor }: Page, name: string): boolean =>
  twoFactor?.methods.filter((method) => method !== RECOVERY_CODE).join() === name;

function cancelLogin(page: Page): Html {
  const { returnTo: _destination, ...hidden } = page.hidden;
  const logOut = form({ ...page, hidden: { ...hidden, returnTo: page.url('login') } }, 'logout', [
    submit(page, 'twoFactor.cancel', 'plain'),
  ]);
  return html`<section>${logOut}</section>`;
}

/** The app's field brings up a keypad with no letters, so a recovery code has a form of its own. */
function codeForms(page: Page, route: string, rest: Content): Content {
  const { methods = [], values, errors } = page;
  const hasApp = methods.includes(TOTP);
  const sent = hasApp && values.factor !== RECOVERY_CODE ? TOTP : RECOVERY_CODE;
  const codeForm = (factor: string, input: Omit<Parameters<typeof field>[1], 'name'>, scope?: string): Html => {
    const control = field(factor === sent ? page : { ...page, errors: {} }, { name: 'code', ...input }, scope);
    return form(page, route, [hiddenFields({ factor }), control, rest]);
  };
  const isOpen = methods[0] === RECOVERY_CODE || (sent === RECOVERY_CODE && errors.code !== undefined);
  return [
    hasApp && codeForm(TOTP, { label: 'field.totp', autocomplete: 'one-time-code', inputmode: 'numeric' }),
    methods.includes(RECOVERY_CODE) &&
      html`<details class="lk-alternative" ${isOpen && 'open'}>
        <summary>${page.text('twoFactor.useRecoveryCode')}</summary>
        ${codeForm(RECOVERY_CODE, { label: 'field.recoveryCode', autocomplete: 'off' }, 'recovery')}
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

function setupEffects({ text, twoFactor }: Page): string {
  const effects = [
    text('totpSetup.effect'),
    twoFactor?.methods.includes(TOTP) && text('totpSetup.replacesApp'),
    text(twoFactor?.recoveryCodesLeft ? 'totpSetup.replacesCodes' : 'totpSetup.givesCodes'),
  ];
  return effects.filter(Boolean).join(' ');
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
    form(page, 'totp/confirm', [codeField(page), hint(setupEffects(page)), submit(page, 'totpSetup.submit')]),
    page.account ? wayOut(page.destination ?? page.url('security'), text('field.cancel')) : cancelLogin(page),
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

function newCodesButton(page: Page): Html {
  const count = page.twoFactor?.recoveryCodesLeft ?? 0;
  if (count === 0) return button(page, 'recovery-codes', 'twoFactor.newCodes', 'primary');
  return askFirst(page, 'recovery-codes', {
    label: 'twoFactor.newCodes',
    question: page.text('twoFactor.newCodesQuestion', { username: page.account?.username ?? '' }),
    loss: page.text('twoFactor.newCodesLoss', { count }),
  });
}

const recovered: PageView['render'] = (given, sectionsIn) => {
  const page = { ...given, ...onward(given) };
  const { text, twoFactor, destination } = page;
  const count = twoFactor?.recoveryCodesLeft ?? 0;
  return [
    intro(text('recovered.intro')),
    html`<p><strong>${text('twoFactor.codesLeft', { count })}</strong></p>`,
    intro(text('recovered.advice')),
    sectionsIn('secondFactor', onward(given)),
    html`<section class="lk-form">
      ${count <= FEW_CODES && newCodesButton(page)}
      <a class="lk-button" href="${destination}">${text('twoFactor.submit')}</a>
    </section>`,
  ];
};

function reset(page: Page): Content {
  const { text, owner, twoFactor } = page;
  const username = owner?.username ?? '';
  const back = wayOut(page.hidden.returnTo ?? page.url('admin'), text('twoFactorReset.back'));
  if (owner?.id === page.account?.id) return [intro(text('twoFactorReset.own')), back];
  if (!twoFactor?.methods.length) return [intro(text('twoFactorReset.none', { username })), back];
  return [
    intro(text('twoFactorReset.intro', { username })),
    intro(text('twoFactorReset.warning')),
    button(page, `admin/${owner?.id ?? ''}/reset-two-factor`, 'twoFactorReset.submit', 'danger'),
    back,
  ];
}

type Name = 'twoFactor' | 'twoFactorSetup' | 'totpSetup' | 'recoveryCodes' | 'recovered' | 'twoFactorReset';

export const views: Record<Name, PageView> = {
  twoFactor: {
    render: (page, sectionsIn) => [
      intro(page.text('twoFactor.intro', { username: page.owner?.username ?? '' })),
      sectionsIn('secondFactor', onward(page)),
      html`<p class="lk-hint lk-lost">${page.text(page.methods?.length ? 'twoFactor.lost' : 'twoFactor.gone')}</p>`,
      cancelLogin(page),
    ],
  },
  twoFactorSetup: {
    render: (page, sectionsIn) => [
      intro(page.text('twoFactorSetup.intro', { username: page.owner?.username ?? '' })),
      intro(page.text('twoFactorSetup.effect')),
      sectionsIn('secondFactor', onward(page)),
      cancelLogin(page),
    ],
  },
  // On a phone, the keyboard would cover the code that has to be scanned first.
  totpSetup: { area: 'account', parent: 'security', render: totpSetup },
  recoveryCodes: { area: 'account', parent: 'security', render: recoveryCodes },
  recovered: { area: 'account', parent: 'security', render: recovered },
  twoFactorReset: { area: 'admin', parent: 'admin', render: reset },
};

function removeAppButton(page: Page): Html {
  return askFirst(page, 'totp/remove', {
    label: 'twoFactor.removeApp',
    look: 'danger',
    question: page.text('twoFactor.removeAppQuestion', { username: page.account?.username ?? '' }),
    loss: page.text(hasOnly(page, TOTP) ? 'twoFactor.lastLoss' : 'twoFactor.removeAppLoss'),
  });
}

function settings(page: Page): Content {
  const { text, twoFactor } = page;
  if (!twoFactor) return undefined;
  const { methods, required, recoveryCodesLeft: count } = twoFactor;
  const hasApp = methods.includes(TOTP);
  const isOn = methods.length > 0;
  const state = isOn ? text(required ? 'twoFactor.required' : 'twoFactor.on') : text('twoFactor.off');
  return [
    setting(text('twoFactor.section'), state, [
      button(page, 'totp/setup', hasApp ? 'twoFactor.replaceApp' : 'twoFactor.addApp'),
      hasApp && !(required && hasOnly(page, TOTP)) && removeAppButton(page),
    ]),
    isOn && setting(text('twoFactor.codes'), text('twoFactor.codesLeft', { count }), newCodesButton(page)),
  ];
}

function adminAction({ subject, account, details, hidden, text, url }: Page): Content {
  if (details?.secondFactors?.length === 0) return undefined;
  if (!subject || subject.id === account?.id || !['active', 'suspended'].includes(subject.status)) return undefined;
  const href = url(`admin/${subject.id}/reset-two-factor`, { returnTo: hidden.returnTo });
  return html`<a class="lk-button" href="${href}">${text('twoFactorReset.link')}</a>`;
}

const secondFactorSection = (page: Page): Content =>
  page.name === 'twoFactor' ? loginForms(page) : button(page, 'totp/setup', 'twoFactor.addApp', 'primary');

export const sections: Feature['sections'] = {
  secondFactor: [{ order: 50, view: secondFactorSection }],
  // Without an account, whoever confirms is a pending login on its way to a first factor.
  confirm: [
    {
      order: 0,
      view: (page) =>
        !page.account && intro(page.text('twoFactorSetup.confirm', { username: page.owner?.username ?? '' })),
    },
    { order: 60, view: confirmForms },
    { order: 100, view: (page) => !page.account && cancelLogin(page) },
  ],
  security: [{ order: 30, view: settings }],
  adminActions: [{ order: 50, view: adminAction }],
};

export const styles = `
.lk-hint.lk-lost { margin-top: 1rem; }
.lk-qr { max-width: 13rem; margin: 0 auto 1rem; overflow: hidden; border-radius: .5rem; }
.lk-qr svg { display: block; shape-rendering: crispEdges; }
`;
