import {
  emailField,
  field,
  form,
  hiddenFields,
  intro,
  KNOWN_PASSWORD,
  links,
  newPassword,
  owner,
  submit,
} from './forms.js';
import { attributes, html, type Content, type Html } from './html.js';
import type { Page } from './page.js';

function loginForm(page: Page): Html {
  const { options, values, text } = page;
  const box = attributes({
    type: 'checkbox',
    name: 'remember',
    checked: /^(on|1|true|yes)$/i.test(values.remember ?? ''),
  });
  return form(page, 'login', [
    field(page, { name: 'login', label: 'field.login', autocomplete: 'username' }),
    field(page, { name: 'password', label: 'field.password', ...KNOWN_PASSWORD }),
    options.remember && html`<label class="lk-check"><input ${box} /> ${text('field.remember')}</label>`,
    submit(page, 'login.submit'),
  ]);
}

const loginLinks = (page: Page): Html =>
  links(
    page,
    page.error?.code === 'EMAIL_UNVERIFIED' ? ['resend', 'login.resend'] : ['forgot', 'login.forgot'],
    page.options.registration !== 'closed' && ['register', 'login.register'],
  );

export const guestViews = {
  login: (page: Page): Content => [loginForm(page), loginLinks(page)],

  prompt(page: Page): Content {
    const { account, text, url } = page;
    const content = account
      ? html`<p>${text('prompt.signedInAs')} <a href="${url('')}" dir="auto">${account.username}</a></p>
          ${form(page, 'logout', submit(page, 'logout.submit', 'plain'))}`
      : [loginForm(page), loginLinks(page)];
    return html`<div class="latchkey lk-prompt ${account ? 'lk-signed-in' : 'lk-guest'}">${content}</div>`;
  },

  logout: (page: Page): Content => form(page, 'logout', submit(page, 'logout.submit')),

  register: (page: Page): Content => [
    page.options.registration === 'approval' && intro(page.text('register.approval')),
    form(page, 'register', [
      field(page, { name: 'username', label: 'field.username', autocomplete: 'username' }),
      emailField(page),
      newPassword(page, 'password', 'field.password'),
      submit(page, 'register.submit'),
    ]),
    links(page, ['login', 'register.login']),
  ],

  verify(page: Page): Content {
    const { link, text, options } = page;
    const password = { name: 'password', label: 'field.password', hint: text('verify.passwordHint') } as const;
    return [
      intro(text('verify.intro', { username: link?.username ?? '', email: link?.email ?? '' })),
      form(page, 'verify', [
        hiddenFields({ token: page.values.token }),
        link?.needsPassword && [owner(link.username), field(page, { ...password, ...KNOWN_PASSWORD })],
        submit(page, 'verify.submit'),
      ]),
      link?.needsPassword && options.registration !== 'closed' && links(page, ['register', 'verify.notMine']),
    ];
  },

  resend(page: Page): Content {
    const { signUp, text, url, hidden } = page;
    const filled = { ...page, values: { ...(signUp && { email: signUp.email }), ...page.values } };
    const again = url('register', { username: signUp?.username, returnTo: hidden.returnTo });
    return [
      signUp &&
        html`<p class="lk-intro">
          ${text('resend.sentTo', { email: signUp.email })} <a href="${again}">${text('resend.correct')}</a>
        </p>`,
      intro(text('resend.intro')),
      form(page, 'resend', [emailField(filled), submit(page, 'resend.submit', page.notice ? 'plain' : 'primary')]),
      links(page, ['login', 'login.title']),
    ];
  },

  forgot: (page: Page): Content => [
    intro(page.text('forgot.intro')),
    form(page, 'forgot', [emailField(page), submit(page, 'forgot.submit')]),
    links(page, ['login', 'login.title']),
  ],

  reset: (page: Page): Content => [
    intro(page.text('reset.intro', { username: page.link?.username ?? '' })),
    form(page, 'reset', [
      hiddenFields({ token: page.values.token }),
      owner(page.link?.username),
      newPassword(page, 'password', 'field.newPassword'),
      submit(page, 'reset.submit'),
    ]),
  ],

  problem: (page: Page): Content =>
    html`<p class="lk-links">
      <a href="${page.homeUrl}">${page.text('problem.home')}</a>
      <a href="${page.url(page.account ? '' : 'login')}"
        >${page.text(page.account ? 'account.title' : 'login.title')}</a
      >
    </p>`,
};
