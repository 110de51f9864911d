import type { Feature } from '../../core/feature.js';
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
    link?.needsPassword && options.registration !== 'closed' && links(page, ['register', 'verify.notMine']),
  ];
}

function resend(page: Page): Content {
  const { signUp, text, url, hidden } = page;
  const again = url('register', {
    username: page.options.username ? signUp?.username : undefined,
    correct: 'true',
    returnTo: hidden.returnTo,
  });
  return [
    signUp &&
      html`<p class="lk-intro">
        ${text('resend.sentTo', { email: signUp.email })} <a href="${again}">${text('resend.correct')}</a>
      </p>`,
    intro(text('resend.intro')),
    form(page, 'resend', [
      signUp ? hiddenFields({ email: signUp.email }) : emailField(page),
      submit(page, 'resend.submit', page.notice ? 'plain' : 'primary'),
    ]),
    links(page, ['login', 'login.title']),
  ];
}

const loginLinks = (page: Page): Content => [
  page.error?.code === 'EMAIL_UNVERIFIED' && link(page, 'resend', 'login.resend'),
  page.options.registration !== 'closed' && link(page, 'register', 'login.register'),
];

export const views: Record<'register' | 'verify' | 'resend', PageView> = {
  register: { render: register },
  verify: { render: verify },
  resend: { render: resend },
};

export const sections: Feature['sections'] = { loginLinks: [{ order: 20, view: loginLinks }] };
