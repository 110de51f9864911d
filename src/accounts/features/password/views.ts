import type { Feature } from '../../core/feature.js';
import {
  checkboxField,
  emailField,
  field,
  form,
  hiddenFields,
  intro,
  link,
  links,
  section,
  submit,
} from '../../core/web/forms.js';
import type { Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import {
  currentPasswordField,
  KNOWN_PASSWORD,
  memberFormLinks,
  newPasswordField,
  ownerField,
} from './password-fields.js';

const loginForm = (page: Page): Content =>
  form(page, 'login', [
    field(page, {
      name: 'login',
      label: page.options.username ? 'field.login' : 'field.email',
      autocomplete: 'username',
    }),
    field(page, { name: 'password', label: 'field.password', ...KNOWN_PASSWORD }),
    page.options.remember && checkboxField(page, 'remember', 'field.remember'),
    submit(page, 'login.submit'),
  ]);

const changeForm = (page: Page): Content => [
  intro(page.text('password.intro')),
  form(page, 'password', [
    ownerField(page.account?.username),
    currentPasswordField(page, 'password'),
    newPasswordField(page, 'newPassword', 'field.newPassword'),
    submit(page, 'password.submit'),
  ]),
];

const confirmForm = (page: Page): Content =>
  page.methods?.includes('password') &&
  form(page, 'confirm', [
    ownerField(page.account?.username),
    currentPasswordField(page),
    submit(page, 'confirm.submit'),
  ]);

export const views: Record<'forgot' | 'reset' | 'password', PageView> = {
  forgot: {
    render: (page) => [
      intro(page.text('forgot.intro')),
      form(page, 'forgot', [emailField(page), submit(page, 'forgot.submit')]),
      links(page, ['login', 'login.title']),
    ],
  },
  reset: {
    render: (page) => [
      intro(page.text('reset.intro', { username: page.link?.username ?? '' })),
      form(page, 'reset', [
        hiddenFields({ token: page.values.token }),
        ownerField(page.link?.username),
        newPasswordField(page, 'password', 'field.newPassword'),
        submit(page, 'reset.submit'),
      ]),
    ],
  },
  password: { render: (page) => [changeForm(page), memberFormLinks(page)] },
};

export const sections: Feature['sections'] = {
  login: [{ order: 50, view: loginForm }],
  loginLinks: [
    { order: 10, view: (page) => page.error?.code !== 'EMAIL_UNVERIFIED' && link(page, 'forgot', 'login.forgot') },
  ],
  confirm: [{ order: 50, view: confirmForm }],
  account: [{ order: 20, view: (page) => section(page.text('password.title'), changeForm(page)) }],
};
