import type { Feature } from '../../core/feature.js';
import { askFirst } from '../../core/web/ask-first.js';
import {
  buttonLink,
  checkboxField,
  field,
  form,
  intro,
  links,
  returningTo,
  section,
  setting,
  submit,
} from '../../core/web/forms.js';
import { attributes, Html, html, type Attributes, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { textWith, time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { RECOVERY_CODE } from '../two-factor/recovery-codes.js';
import { MAX_NAME } from './own-passkeys.js';
import { PASSKEY } from './passkey-login.js';
import type { Passkey } from './passkey-table.js';
import { SCRIPT_ROUTE, SCRIPT_VERSION } from './script.js';

/** A form that the script shows and fills in. The script comes with it, so it works in any layout. */
function box(page: Page, route: string, content: Content, more: Attributes = {}): Html {
  const data = attributes({
    'data-options': page.url(route === 'passkeys' ? 'passkeys/options' : 'passkeys/login/options'),
    'data-failed': page.text('passkeys.failed'),
    ...more,
  });
  return html`<div class="lk-passkey" data-lk-fetches="" ${data} hidden>
      <p class="lk-message lk-error" role="alert" hidden></p>
      ${form(page, route, [html`<input type="hidden" name="credential" />`, content])}
    </div>
    <script type="module" src="${page.url(SCRIPT_ROUTE, { v: SCRIPT_VERSION })}"></script>`;
}

/** The script removes it. */
const unsupported = (page: Page): Html =>
  html`<p class="lk-hint lk-no-passkey">${page.text('passkeys.unsupported')}</p>`;

/** The script fills it from the checkbox of this name in another form. */
const copyOf = (name: string): Html => html`<input type="hidden" name="${name}" data-copy />`;

function loginBox(page: Page): Html {
  const content = [
    html`<input type="hidden" name="anyAccount" value="on" />`,
    copyOf('remember'),
    submit(page, 'passkeys.login', 'plain'),
  ];
  // Autofill stores a challenge, so it waits for interest where the visitor may not have come to log in.
  return box(page, 'passkeys/login', content, {
    'data-autofill': page.name === 'login' && !page.error ? 'load' : 'focus',
  });
}

const addBox = (page: Page, here: string, content: Content): Content => [
  box(page, 'passkeys', content, {
    'data-confirm': page.url('confirm', { returnTo: page.url(here, { returnTo: page.hidden.returnTo }) }),
    'data-known': page.text('passkeys.known'),
  }),
  unsupported(page),
];

function proofBox(page: Page, route: string, content?: Content): Content {
  if (!page.methods?.includes(PASSKEY)) return undefined;
  const look = page.methods[0] === PASSKEY ? 'primary' : 'plain';
  return [box(page, route, [content, submit(page, 'passkeys.use', look)]), unsupported(page)];
}

function secondFactorBox(page: Page): Content {
  const here = page.name === 'recovered' ? 'two-factor/recovered' : 'two-factor/setup';
  if (page.name !== 'twoFactor') return addBox(page, here, submit(page, 'passkeys.add', 'plain'));
  // The login began with a passkey, which cannot be its second factor too.
  if (page.methods?.[0] === RECOVERY_CODE) return intro(page.text('passkeys.notEnough'));
  const trust = page.methods?.includes('totp')
    ? copyOf('trustDevice')
    : checkboxField(page, 'trustDevice', 'field.trustDevice');
  return proofBox(page, 'two-factor', page.options.trustDevice && trust);
}

function removeButton(page: Page, id: string, name: string): Html {
  const { text, passkeys = [], twoFactor } = page;
  const factors = twoFactor?.methods.filter((method) => method !== RECOVERY_CODE);
  const isLastFactor = passkeys.length === 1 && factors?.length === 1;
  if (isLastFactor && twoFactor?.required) return html`<small>${text('error.LAST_FACTOR')}</small>`;
  return askFirst(page, `passkeys/${id}/remove`, {
    label: 'passkeys.remove',
    look: 'danger',
    about: name,
    question: text('passkeys.removeQuestion', { name }),
    loss: text(isLastFactor ? 'twoFactor.lastLoss' : 'passkeys.removeLoss'),
  });
}

function row(page: Page, { id, name, createdAt, lastUsedAt }: Passkey): Html {
  const { text } = page;
  const label = text('passkeys.rename');
  const button = html`<button type="submit" class="lk-button lk-plain" aria-label="${label}: ${name}">
    ${label}
  </button>`;
  const nameInput = attributes({
    type: 'text',
    name: 'name',
    value: name,
    required: true,
    maxlength: MAX_NAME,
    dir: 'auto',
    autocomplete: 'off',
    'aria-label': text('passkeys.nameOf', { name }),
  });
  const used = lastUsedAt ? textWith(page, 'passkeys.used', { time: time(page, lastUsedAt) }) : text('passkeys.unused');
  const rename = [html`<input ${nameInput} />`, button];
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong><bdi>${name}</bdi></strong>
      <small>${textWith(page, 'passkeys.added', { time: time(page, createdAt) })} · ${used}</small>
    </span>
    <div class="lk-inline">${removeButton(page, id, name)}</div>
    <details class="lk-alternative">
      <summary>${label}</summary>
      ${form(page, `passkeys/${id}/rename`, rename, 'lk-inline')}
    </details>
  </li>`;
}

function render(page: Page): Content {
  const { text, passkeys = [] } = page;
  const input = { name: 'name', label: 'field.passkeyName', autocomplete: 'off', required: false } as const;
  // An error in a name may be about any of the forms, so the top of the page shows it.
  const nameField = field({ ...page, errors: {}, values: {} }, { ...input, hint: text('passkeys.nameHint') });
  const isFirstFactor = page.twoFactor?.methods.length === 0;
  return [
    intro(text('passkeys.intro')),
    passkeys.length > 0 &&
      html`<ul class="lk-list">
        ${passkeys.map((passkey) => row(page, passkey))}
      </ul>`,
    section(text('passkeys.new'), [
      isFirstFactor && intro(text('passkeys.firstEffect')),
      addBox({ ...page, ...returningTo(page, 'passkeys') }, 'passkeys', [nameField, submit(page, 'passkeys.add')]),
    ]),
    links(page, ['security', 'account.back']),
  ];
}

export const views: Record<'passkeys', PageView> = { passkeys: { area: 'account', parent: 'security', render } };

function passkeySetting(page: Page): Html {
  const count = page.passkeys?.length ?? 0;
  // Someone who was sent here for a second factor goes on once they have it.
  const onward = page.hidden.returnTo === page.url('security') ? undefined : page.hidden.returnTo;
  return setting(
    page.text('passkeys.title'),
    count > 0 ? page.text('passkeys.count', { count }) : page.text('passkeys.intro'),
    count > 0
      ? buttonLink({ ...page, barred: undefined }, 'passkeys', 'passkeys.manage')
      : buttonLink(page, 'passkeys', 'passkeys.add', 'plain', onward),
  );
}

export const sections: Feature['sections'] = {
  loginWays: [{ order: 20, view: loginBox }],
  secondFactor: [
    { order: 40, view: secondFactorBox },
    // A new factor does not stop whoever finds the lost one.
    {
      order: 60,
      view: (page) => page.twoFactor?.methods.includes(PASSKEY) && links(page, ['passkeys', 'passkeys.removeLost']),
    },
  ],
  confirm: [{ order: 55, view: (page) => proofBox(page, 'confirm') }],
  security: [{ order: 20, view: passkeySetting }],
};

export const styles = `
.lk-ways > .lk-passkey:has(> .lk-error:not([hidden])) { flex-basis: 100%; }
.lk-form + .lk-passkey { margin-top: 1rem; }
:is(.lk-passkey + script, .lk-no-passkey) + .lk-form { margin-top: 1rem; }
`;
