import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import {
  emailField,
  field,
  form,
  hiddenFields,
  intro,
  link,
  links,
  submit,
  usernameField,
} from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import { homeLink, isSuspended, switchWarning, wayBack } from '../../core/web/link-parts.js';
import type { Page } from '../../core/web/page.js';
import type { PageView, Sections } from '../../core/web/view.js';
import { KNOWN_PASSWORD, newPasswordField, ownerField } from '../password/password-fields.js';
import { profileControls } from '../profile/views.js';

const register = (page: Page, sectionsIn: Sections): Content => [
  page.options.registration === 'approval' && intro(page.text('register.approval')),
  sectionsIn('register'),
  form(page, 'register', [
    hiddenFields({ correct: page.values.correct }),
    page.options.username && usernameField(page),
    emailField(page),
    page.options.password && newPasswordField(page, 'password', 'field.password'),
    profileControls(page),
    submit(page, 'register.submit'),
  ]),
  links(page, ['login', 'register.login']),
];

function verify(page: Page): Content {
  const { link, text, options } = page;
  const password = { name: 'password', label: 'field.password', hint: text('verify.passwordHint') } as const;
  return [
    page.linkLogsIn && link && switchWarning(page, link.username),
    intro(
      text(options.username ? 'verify.intro' : 'verify.introEmail', {
        username: link?.username ?? '',
        email: link?.email ?? '',
      }),
    ),
    form(page, 'verify', [
      hiddenFields({ token: page.values.token }),
      link?.needsPassword && [ownerField(link.username), field(page, { ...password, ...KNOWN_PASSWORD })],
      submit(page, 'verify.submit'),
    ]),
    link?.needsPassword && !page.account && options.registration !== 'closed'
      ? links(page, ['register', 'verify.notMine'])
      : homeLink(page),
  ];
}

const nextStep = ({ text }: Page, href: string, label: TextKey): Content =>
  html`<div class="lk-form"><a class="lk-button lk-primary" href="${href}">${text(label)}</a></div>`;

/** For a dead link whose account needs no new confirmation link, which is all that `resend` can send. */
function otherStep(page: Page): Content {
  const { account, error, text, url } = page;
  if (isSuspended(page) || error?.reason === 'pending') return homeLink(page);
  if (error?.reason !== 'confirmed' && error?.reason !== 'newEmail') return undefined;
  const isDone = error.reason === 'confirmed';
  if (!account) {
    const login = url('login', { returnTo: isDone ? page.hidden.returnTo : url('') });
    return [nextStep(page, login, 'login.submit'), homeLink(page)];
  }
  if (isDone) return [nextStep(page, url(''), 'account.title'), homeLink(page)];
  return [
    intro(text('verify.current', { username: account.username, email: account.email })),
    nextStep(page, url('email'), 'email.change'),
    wayBack(page),
  ];
}

function resend(page: Page): Content {
  const { signUp, text, url, hidden } = page;
  const again = url('register', {
    username: page.options.username ? signUp?.username : undefined,
    correct: 'true',
    returnTo: hidden.returnTo,
  });
  const mayHaveLapsed = page.error?.code === 'INVALID_LINK' && !signUp && page.options.registration !== 'closed';
  return [
    signUp &&
      html`<p class="lk-intro">
        ${text('resend.sentTo', { email: signUp.email })} <a href="${again}">${text('resend.correct')}</a>
      </p>`,
    page.error?.code !== 'INVALID_LINK' && intro(text('resend.intro')),
    form(page, 'resend', [
      signUp ? hiddenFields({ email: signUp.email }) : emailField(page),
      submit(page, 'resend.submit', page.notice ? 'plain' : 'primary'),
    ]),
    page.account
      ? wayBack(page)
      : links(page, ['login', 'login.title'], mayHaveLapsed && ['register', 'login.register']),
  ];
}

const loginLinks = (page: Page): Content => [
  page.error?.code === 'EMAIL_UNVERIFIED' && link(page, 'resend', 'login.resend'),
  !page.account && page.options.registration !== 'closed' && link(page, 'register', 'login.register'),
];

export const views: Record<'register' | 'verify' | 'resend', PageView> = {
  register: { render: register },
  verify: { render: verify },
  resend: { render: (page) => otherStep(page) ?? resend(page) },
};

export const sections: Feature['sections'] = { loginLinks: [{ order: 20, view: loginLinks }] };
