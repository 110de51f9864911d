import type { Feature } from '../../core/feature.js';
import {
  buttonLink,
  checkboxField,
  emailField,
  field,
  form,
  hiddenFields,
  intro,
  link,
  returningTo,
  setting,
  submit,
} from '../../core/web/forms.js';
import type { Content } from '../../core/web/html.js';
import { homeLink, isSuspended, wayBack } from '../../core/web/link-parts.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import {
  currentPasswordField,
  KNOWN_PASSWORD,
  memberFormLinks,
  newPasswordField,
  ownerField,
} from './password-fields.js';

function loginForm(page: Page): Content {
  const { options, error, values, verifiedName } = page;
  const label = options.username ? 'field.login' : 'field.email';
  const filled = { ...page, values: { ...(verifiedName && { login: verifiedName }), ...values } };
  const aside = error?.code !== 'EMAIL_UNVERIFIED' && link(page, 'forgot', 'login.forgot');
  return form(page, 'login', [
    field(filled, { name: 'login', label, autocomplete: 'username' }),
    field(page, { name: 'password', label: 'field.password', aside, ...KNOWN_PASSWORD }),
    options.remember && checkboxField(page, 'remember', 'field.remember'),
    submit(page, 'login.submit'),
  ]);
}

const changeLabel = (page: Page) => (page.hasPassword ? 'password.submit' : 'password.set');

const changeForm = (page: Page): Content => [
  intro(page.text('password.intro')),
  form({ ...page, ...returningTo(page, 'security') }, 'password', [
    ownerField(page.account?.username),
    currentPasswordField(page, 'password'),
    newPasswordField(page, 'newPassword', 'field.newPassword'),
    submit(page, changeLabel(page)),
  ]),
];

const passwordSetting = (page: Page): Content =>
  setting(
    page.text('field.password'),
    page.text(page.hasPassword ? 'password.inUse' : 'password.none'),
    buttonLink(page, 'password', changeLabel(page)),
  );

const confirmForm = (page: Page): Content =>
  page.methods?.includes('password') &&
  form(page, 'confirm', [
    ownerField(page.owner?.username),
    field(page, {
      name: 'currentPassword',
      label: 'field.currentPassword',
      aside: link(page, 'forgot', 'login.forgot'),
      ...KNOWN_PASSWORD,
    }),
    submit(page, 'confirm.submit'),
  ]);

const forgotForm = (page: Page): Content => [
  intro(page.text('forgot.intro')),
  form(page, 'forgot', [emailField(page), submit(page, 'forgot.submit')]),
  wayBack(page),
];

export const views: Record<'forgot' | 'reset' | 'password', PageView> = {
  forgot: {
    area: 'account',
    parent: 'security',
    focus: true,
    render: (page) => (isSuspended(page) ? homeLink(page) : forgotForm(page)),
  },
  reset: {
    render: (page) => [
      intro(
        page.text(page.awaitsApproval ? 'reset.introPending' : 'reset.intro', { username: page.link?.username ?? '' }),
      ),
      form(page, 'reset', [
        hiddenFields({ token: page.values.token }),
        ownerField(page.link?.username),
        newPasswordField(page, 'password', 'field.newPassword'),
        submit(page, 'reset.submit'),
      ]),
      wayBack(page),
    ],
  },
  password: {
    area: 'account',
    parent: 'security',
    focus: true,
    title: (page) => (page.hasPassword ? undefined : page.text('password.set')),
    render: (page) => [changeForm(page), memberFormLinks(page, 'security')],
  },
};

export const sections: Feature['sections'] = {
  login: [{ order: 50, view: loginForm }],
  confirm: [{ order: 50, view: confirmForm }],
  security: [{ order: 10, view: passwordSetting }],
};
