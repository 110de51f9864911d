import type { Feature } from '../../core/feature.js';
import type { LinkInfo } from '../../core/mail/link-info.js';
import {
  checkboxField,
  codeField,
  emailField,
  form,
  hiddenFields,
  intro,
  links,
  submit,
} from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import { homeLink, isSuspended, switchWarning, wayBack } from '../../core/web/link-parts.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';

const FINISH = 'email-login/finish';

const askForm = (page: Page): Content =>
  form(page, 'email-login', [
    emailField(page),
    page.options.remember && checkboxField(page, 'remember', 'field.remember'),
    submit(page, 'emailLogin.submit'),
  ]);

/** The mail has done its part and the account is what was refused, so another mail would not help. */
const isAccountRefused = (page: Page): boolean =>
  isSuspended(page) || page.error?.code === 'APPROVAL_PENDING' || page.error?.code === 'LOGIN_REFUSED';

const otherWays = (page: Page): Content => (page.account ? wayBack(page) : links(page, ['login', 'emailLogin.back']));

function linkForm(page: Page, { username, email }: LinkInfo): Content {
  const name = username === email ? email : `${username} (${email})`;
  return [
    switchWarning(page, username),
    intro(page.text('emailLoginFinish.asAccount', { name })),
    form(page, FINISH, [hiddenFields({ token: page.values.token }), submit(page, 'login.submit')]),
    otherWays(page),
  ];
}

function codeForm(page: Page, email: string): Content {
  const { error, text, codeRemembers } = page;
  // Only the form for another mail sends the email address.
  const hint =
    error?.code === 'THROTTLED' && !page.values.email ? 'useLink' : error?.code === 'INVALID_CODE' ? 'latest' : 'intro';
  return [
    switchWarning(page, email),
    intro(text(`emailLoginFinish.${hint}`, { email })),
    form(page, FINISH, [codeField(page), submit(page, 'login.submit')]),
    html`<section>
      ${form(page, 'email-login', [
        hiddenFields({ email, remember: codeRemembers ? 'true' : undefined }),
        submit(page, 'emailLoginFinish.again', 'plain'),
      ])}
    </section>`,
    links(page, ['email-login', 'emailLoginFinish.otherAddress'], ['login', 'emailLogin.back']),
  ];
}

function finish(page: Page): Content {
  if (isAccountRefused(page)) return homeLink(page);
  if (page.link) return linkForm(page, page.link);
  if (page.codeSentTo) return codeForm(page, page.codeSentTo);
  return [
    intro(page.text('emailLoginFinish.elsewhere')),
    links(page, ['email-login', 'emailLoginFinish.again'], ['login', 'emailLogin.back']),
  ];
}

const ask = (page: Page): Content =>
  isAccountRefused(page) ? homeLink(page) : [intro(page.text('emailLogin.intro')), askForm(page), otherWays(page)];

export const views: Record<'emailLogin' | 'emailLoginFinish', PageView> = {
  emailLogin: { render: ask },
  emailLoginFinish: { render: finish },
};

const askLink = ({ text, url, hidden }: Page): Content =>
  html`<a class="lk-button" href="${url('email-login', { returnTo: hidden.returnTo })}">${text('emailLogin.link')}</a>`;

export const sections: Feature['sections'] = {
  login: [{ order: 50, view: (page) => !page.options.password && askForm(page) }],
  loginWays: [{ order: 30, view: (page) => page.options.password && askLink(page) }],
};
