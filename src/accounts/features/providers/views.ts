import type { Feature } from '../../core/feature.js';
import { loginContent } from '../../core/web/core-views.js';
import {
  divider,
  form,
  hiddenFields,
  intro,
  links,
  returningTo,
  section,
  submit,
  usernameField,
} from '../../core/web/forms.js';
import { attributes, html, type Content, type Html } from '../../core/web/html.js';
import { switchWarning } from '../../core/web/link-parts.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { profileControls } from '../profile/views.js';
import { logoOf } from './logos.js';
import type { PresetName } from './options.js';
import { withSuggestions } from './suggestions.js';
import { unlinkButton } from './unlink-button.js';

export interface ShownProvider {
  readonly name: string;
  readonly label: string;
  readonly preset?: PresetName;
}

const providersOf = (page: Page): readonly ShownProvider[] => page.options.providers ?? [];
const isLinked = (page: Page, { name }: ShownProvider): boolean => page.linkedProviders?.includes(name) === true;

const button = (content: Content): Html => html`<button type="submit" class="lk-button lk-plain">${content}</button>`;

const withLogo = ({ preset }: ShownProvider, text: string): Html =>
  html`<span class="lk-provider">${logoOf(preset)}${text}</span>`;

/** Several providers share a row, and show only their names. */
function loginButtons(page: Page): Html {
  const all = providersOf(page);
  const buttons = all.map((provider) => {
    const { name, label } = provider;
    const href = page.url(`providers/${name}`, { returnTo: page.hidden.returnTo });
    const whole = page.text('provider.logIn', { provider: label });
    const own = attributes({ class: 'lk-button', rel: 'nofollow', href, 'aria-label': all.length > 1 && whole });
    return html`<a ${own}>${withLogo(provider, all.length > 1 ? page.label(label) : whole)}</a>`;
  });
  return html`<div class="lk-providers">${buttons}</div>`;
}

function confirmButtons(page: Page): Content {
  const forms = providersOf(page)
    .filter((provider) => isLinked(page, provider))
    .map((provider) => {
      const text = page.text('provider.confirm', { provider: provider.label });
      return form(page, `providers/${provider.name}/confirm`, button(withLogo(provider, text)));
    });
  return forms.length > 0 && html`<section class="lk-form">${forms}</section>`;
}

function row(page: Page, provider: ShownProvider): Html {
  const step = isLinked(page, provider) ? 'unlink' : 'link';
  const text = page.text('provider.link', { provider: provider.label });
  return html`<li class="lk-row">
    ${logoOf(provider.preset)}
    <div class="lk-what">
      <strong>${page.label(provider.label)}</strong>
      ${step === 'unlink' && html`<span class="lk-badge lk-active">${page.text('provider.linked')}</span>`}
    </div>
    ${step === 'unlink' ? unlinkButton(page, provider.name, provider.label) : form(page, `providers/${provider.name}/link`, button(text), 'lk-inline')}
  </li>`;
}

const list = (page: Page): Content => [
  intro(page.text('providers.intro')),
  html`<ul class="lk-list">
    ${providersOf(page).map((provider) => row(page, provider))}
  </ul>`,
];

function signUp(page: Page): Content {
  const { name = '', label = '', email = '' } = page.providerSignUp ?? {};
  return [
    page.options.registration === 'open' && switchWarning(page, email),
    intro(page.text('providerSignUp.intro', { provider: label, email })),
    form(page, `providers/${name}/sign-up`, [
      hiddenFields({ token: page.values.token }),
      page.options.username && usernameField(page),
      profileControls(page),
      submit(page, 'providerSignUp.submit'),
    ]),
    links(page, ['login', 'register.login']),
  ];
}

export const views: Record<'providers' | 'providerSignUp' | 'providerProblem', PageView> = {
  providers: {
    area: 'account',
    parent: 'security',
    render: (page) => [list({ ...page, ...returningTo(page, 'providers') }), links(page, ['security', 'account.back'])],
  },
  providerSignUp: { render: (page) => signUp(withSuggestions(page)) },
  // A guest gets every way to log in, so that they can go on from here.
  providerProblem: {
    area: 'account',
    parent: 'security',
    focus: true,
    render: (page, sectionsIn) => (page.account ? links(page, ['', 'account.back']) : loginContent(page, sectionsIn)),
  },
};

export const sections: Feature['sections'] = {
  loginWays: [{ order: 10, view: loginButtons }],
  register: [{ order: 70, view: (page) => [loginButtons(page), divider(page.text('login.or'))] }],
  confirm: [{ order: 95, view: confirmButtons }],
  security: [{ order: 40, view: (page) => section(page.text('providers.title'), list(page)) }],
};

export const styles = `
.lk-providers { display: flex; flex-wrap: wrap; gap: .5rem; }
.lk-providers .lk-button { padding-inline: .6rem; font-size: .875rem; font-weight: 500; }
.lk-ways > .lk-providers { flex-basis: 100%; }
.lk-providers > * { flex: 1 1 25%; min-width: fit-content; }
.lk-providers:has(> :nth-child(4):last-child) > * { flex-basis: 40%; }
.lk-provider { display: flex; gap: .5rem; align-items: center; justify-content: center; overflow-wrap: anywhere; }
.lk-provider-logo { flex: none; }
.lk-row > .lk-provider-logo { width: 1.5rem; height: 1.5rem; }
.lk-row > .lk-provider-logo ~ .lk-what { flex-basis: auto; max-width: calc(100% - 2.5rem); }
.lk-provider-logo ~ .lk-inline { max-width: 48%; }
.lk-provider-logo ~ .lk-what > .lk-badge { display: table; margin: 0; }
`;
