import type { Feature } from '../../core/feature.js';
import { buttonLink, codeField, emailField, form, hiddenFields, intro, link, submit } from '../../core/web/forms.js';
import { type Content, html } from '../../core/web/html.js';
import { wayBack } from '../../core/web/link-parts.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import type { ProblemName } from './answer.js';

/** These may come of being logged in at the provider as someone else, whom it would send again without asking. */
const OF_ACCOUNT: readonly ProblemName[] = [
  'denied',
  'noEmail',
  'unverifiedEmail',
  'foreignAddress',
  'unprovenAccount',
  'deactivated',
  'removed',
];

/** The visitor has caused these or can mend them, or the organization has meant them. */
const NO_FAULT: readonly ProblemName[] = ['denied', 'otherAccount', 'unprovenAccount', 'deactivated', 'removed'];

const isAmong = (problems: readonly ProblemName[], { error }: Page): boolean =>
  problems.some((it) => it === error?.reason);

function isForOwner(page: Page): boolean {
  const code = page.error?.code ?? '';
  if (code === 'SSO_LOGIN_EXPIRED' || isAmong(NO_FAULT, page)) return false;
  return code.startsWith('SSO_') || code === 'JOIN_REFUSED';
}

const ask = (page: Page): Content => [
  intro(page.text('sso.intro')),
  form(page, 'sso', [
    emailField({ ...page, values: { email: page.account?.email ?? '', ...page.values } }, 'sso.email'),
    hiddenFields({ freshLogin: page.values.freshLogin }),
    submit(page, 'sso.submit'),
  ]),
  wayBack(page),
];

function waysOut(page: Page): Content {
  const returnTo = page.ssoLogin?.returnTo ?? page.hidden.returnTo;
  const again = page.url('sso', { returnTo, freshLogin: isAmong(OF_ACCOUNT, page) ? 'true' : undefined });
  const other = page.account
    ? link(page, '', 'account.back')
    : html`<a href="${page.url('login', { returnTo })}">${page.text('sso.otherWay')}</a>`;
  return html`<p class="lk-links"><a href="${again}">${page.text('sso.again')}</a> ${other}</p>`;
}

const linkForm = (page: Page): Content =>
  page.ssoLink && [
    intro(page.text('ssoLink.intro', { email: page.ssoLink.email })),
    form(page, page.ssoLink.route, [
      hiddenFields({ token: page.values.token }),
      codeField(page),
      html`<p class="lk-hint">${page.text('ssoLink.newest')}</p>`,
      submit(page, 'login.submit'),
    ]),
    waysOut(page),
  ];

const problem = (page: Page): Content => [
  page.ssoLogin?.email &&
    isAmong(OF_ACCOUNT, page) &&
    intro(page.text('sso.providerAccount', { email: page.ssoLogin.email })),
  isForOwner(page) && intro(page.text('sso.askOwner')),
  waysOut(page),
];

export const loginViews: Record<'sso' | 'ssoLink' | 'ssoProblem', PageView> = {
  sso: { render: ask },
  ssoLink: { render: linkForm },
  ssoProblem: { render: problem },
};

/** On the pages where someone would miss the rest of their account. */
function confinedNote({ name, isConfined, text, url }: Page): Content {
  if (!isConfined || !['account', 'organizations', 'problem'].includes(name)) return undefined;
  return html`<p class="lk-message lk-pending" role="note">
    ${text('sso.confined')}
    <a href="${url('confirm', { returnTo: url(name === 'organizations' ? name : '') })}">${text('sso.confirm')}</a>
  </p>`;
}

export const sections: Feature['sections'] = {
  loginWays: [{ order: 40, view: (page) => buttonLink(page, 'sso', 'sso.title', 'plain', page.hidden.returnTo) }],
  banner: [{ order: 20, view: confinedNote }],
};
