import type { Device } from '../login/devices.js';
import { currentPassword, emailField, form, formatTime, intro, links, newPassword, owner, submit } from './forms.js';
import { html, type Content, type Html } from './html.js';
import type { Page } from './page.js';

const FIELDS = {
  password: (page: Page): Content => [
    currentPassword(page, 'password'),
    newPassword(page, 'newPassword', 'field.newPassword'),
  ],
  email: (page: Page): Content => [emailField(page, 'field.newEmail'), currentPassword(page, 'email')],
  close: (page: Page): Content => currentPassword(page, 'close'),
};
type Change = keyof typeof FIELDS;

const changeForm = (page: Page, change: Change): Content => [
  intro(page.text(`${change}.intro`)),
  form(page, change, [
    owner(page.account?.username),
    FIELDS[change](page),
    submit(page, `${change}.submit`, change === 'close' ? 'danger' : 'primary'),
  ]),
];

const changePage =
  (change: Change) =>
  (page: Page): Content => [
    changeForm(page, change),
    links(page, ['', 'account.back'], ['forgot', 'account.noPassword']),
  ];

// The first match counts, as each browser also names those that it descends from.
const BROWSERS = { Edge: /Edg/, Opera: /OPR\//, Firefox: /Firefox|FxiOS/, Chrome: /Chrom|CriOS/, Safari: /Safari/ };
const SYSTEMS = {
  iOS: /iPhone|iPad/,
  Android: /Android/,
  Windows: /Windows/,
  macOS: /Mac OS/,
  ChromeOS: /CrOS/,
  Linux: /Linux/,
};

function nameOf(page: Page, { userAgent = '' }: Device): string {
  const [browser, system] = [BROWSERS, SYSTEMS].map(
    (all) => Object.entries(all).find(([, mark]) => mark.test(userAgent))?.[0],
  );
  if (browser && system) return page.text('sessions.device', { browser, system });
  return userAgent.slice(0, 60) || page.text('sessions.unknown');
}

function describe(page: Page, device: Device): Html {
  const lastUsed = page.text('sessions.lastUsed', { time: formatTime(page, device.lastUsedAt, true) });
  return html`<span class="lk-what">
    <strong>${nameOf(page, device)}</strong>
    ${device.current && html`<span class="lk-badge lk-active">${page.text('sessions.current')}</span>`}
    ${device.remembered && html`<span class="lk-badge">${page.text('sessions.remembered')}</span>`}
    <small>${[lastUsed, device.address].filter(Boolean).join(' · ')}</small>
  </span>`;
}

function revokeForm(page: Page, others: Device[]): Html {
  const option = (handle: string, content: Content): Html =>
    html`<label class="lk-row">
      <input type="radio" name="handle" value="${handle}" ${(page.values.handle ?? '') === handle && 'checked'} />
      ${content}
    </label>`;
  return form(page, 'sessions/revoke', [
    html`<fieldset>
      <legend>${page.text('sessions.choose')}</legend>
      ${others.map((device) => option(device.handle, describe(page, device)))}
      ${option('', html`<strong>${page.text('sessions.allOthers')}</strong>`)}
    </fieldset>`,
    owner(page.account?.username),
    currentPassword(page),
    submit(page, 'sessions.submit'),
  ]);
}

export const memberViews = {
  account(page: Page): Content {
    const { account, text } = page;
    const fact = (label: string, value: string | undefined): Content =>
      value &&
      html`<div>
        <dt>${label}</dt>
        <dd><bdi>${value}</bdi></dd>
      </div>`;
    return html`<dl class="lk-facts">
        ${fact(text('field.username'), account?.username)} ${fact(text('field.email'), account?.email)}
        ${fact(text('account.roles'), account?.roles.join(', '))}
        ${fact(text('account.since'), account && formatTime(page, account.createdAt))}
      </dl>
      ${(['password', 'email', 'close'] as const).map(
        (change) =>
          html`<section>
            <h2>${text(`${change}.title`)}</h2>
            ${changeForm(page, change)}
          </section>`,
      )}`;
  },

  password: changePage('password'),
  email: changePage('email'),
  close: changePage('close'),

  sessions(page: Page): Content {
    const { devices = [] } = page;
    const others = devices.filter(({ current }) => !current);
    return [
      devices.map((device) => device.current && html`<div class="lk-row">${describe(page, device)}</div>`),
      html`<section>${others.length > 0 ? revokeForm(page, others) : intro(page.text('sessions.alone'))}</section>`,
    ];
  },
};
