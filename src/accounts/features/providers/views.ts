import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import { form, hiddenFields, intro, links, section, submit, usernameField } from '../../core/web/forms.js';
import { html, type Content, type Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { profileControls } from '../profile/views.js';

export interface ShownProvider {
  readonly name: string;
  readonly label: string;
}

const providersOf = (page: Page): readonly ShownProvider[] => page.options.providers ?? [];
const isLinked = (page: Page, { name }: ShownProvider): boolean => page.linkedProviders?.includes(name) === true;

const button = (page: Page, text: TextKey, { label }: ShownProvider): Html =>
  html`<button type="submit" class="lk-button lk-plain">${page.text(text, { provider: label })}</button>`;

function loginButtons(page: Page): Content {
  return providersOf(page).map(({ name, label }) => {
    const url = page.url(`providers/${name}`, { returnTo: page.hidden.returnTo });
    return html`<a class="lk-button" rel="nofollow" href="${url}"
      >${page.text('provider.logIn', { provider: label })}</a
    >`;
  });
}

const belowLoginForm = (page: Page): Html => html`<div class="lk-form lk-alternative">${loginButtons(page)}</div>`;

const aboveSignUpForm = (page: Page): Html =>
  html`<div class="lk-form">${loginButtons(page)}${intro(page.text('provider.orSignUp'))}</div>`;

function confirmButtons(page: Page): Content {
  const forms = providersOf(page)
    .filter((provider) => isLinked(page, provider))
    .map((provider) => form(page, `providers/${provider.name}/confirm`, button(page, 'provider.confirm', provider)));
  return forms.length > 0 && html`<section class="lk-form">${forms}</section>`;
}

function row(page: Page, provider: ShownProvider): Html {
  const step = isLinked(page, provider) ? 'unlink' : 'link';
  return html`<li class="lk-row">
    <div class="lk-what">
      <strong>${provider.label}</strong>
      ${step === 'unlink' && html`<span class="lk-badge lk-active">${page.text('provider.linked')}</span>`}
    </div>
    ${form(page, `providers/${provider.name}/${step}`, button(page, `provider.${step}`, provider), 'lk-inline')}
  </li>`;
}

const list = (page: Page): Content => [
  intro(page.text('providers.intro')),
  html`<ul class="lk-list">
    ${providersOf(page).map((provider) => row(page, provider))}
  </ul>`,
];

function signUp(page: Page): Content {
  const { name = '', label = '', email = '', username = '' } = page.providerSignUp ?? {};
  return [
    intro(page.text('providerSignUp.intro', { provider: label, email })),
    form(page, `providers/${name}/sign-up`, [
      hiddenFields({ token: page.values.token }),
      page.options.username && usernameField({ ...page, values: { username, ...page.values } }),
      profileControls(page),
      submit(page, 'providerSignUp.submit'),
    ]),
    links(page, ['login', 'register.login']),
  ];
}

export const views: Record<'providers' | 'providerSignUp' | 'providerProblem', PageView> = {
  providers: { width: 'medium', render: (page) => [list(page), links(page, ['', 'account.back'])] },
  providerSignUp: { render: signUp },
  // A guest gets every way to log in, so that they can go on from here.
  providerProblem: {
    render: (page, sectionsIn) =>
      page.account
        ? links(page, ['', 'account.back'])
        : [sectionsIn('login'), html`<p class="lk-links">${sectionsIn('loginLinks')}</p>`],
  },
};

export const sections: Feature['sections'] = {
  login: [{ order: 70, view: belowLoginForm }],
  register: [{ order: 70, view: aboveSignUpForm }],
  confirm: [{ order: 95, view: confirmButtons }],
  account: [{ order: 28, view: (page) => section(page.text('providers.title'), list(page)) }],
};
