import type { Feature } from '../../core/feature.js';
import { emailField, form, formatTime, intro, section, submit } from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { currentPasswordField, memberFormLinks, ownerField } from '../password/password-fields.js';

const emailForm = (page: Page): Content => [
  intro(page.text('email.intro')),
  form(page, 'email', [
    ownerField(page.account?.username),
    emailField(page, 'field.newEmail'),
    currentPasswordField(page, 'email'),
    submit(page, 'email.submit'),
  ]),
];

const closeForm = (page: Page): Content => [
  intro(page.text('close.intro')),
  form(page, 'close', [
    ownerField(page.account?.username),
    currentPasswordField(page, 'close'),
    submit(page, 'close.submit', 'danger'),
  ]),
];

function facts(page: Page): Html {
  const { account, text } = page;
  const fact = (label: string, value: string | undefined): Content =>
    value &&
    html`<div>
      <dt>${label}</dt>
      <dd><bdi>${value}</bdi></dd>
    </div>`;
  return html`<dl class="lk-facts">
    ${page.options.username && fact(text('field.username'), account?.username)}
    ${fact(text('field.email'), account?.email)} ${fact(text('account.roles'), account?.roles.join(', '))}
    ${fact(text('account.since'), account && formatTime(page, account.createdAt))}
  </dl>`;
}

export const views: Record<'account' | 'email' | 'close', PageView> = {
  account: { width: 'medium', render: (page, sectionsIn) => [facts(page), sectionsIn('account')] },
  email: { render: (page) => [emailForm(page), memberFormLinks(page)] },
  close: { render: (page) => [closeForm(page), memberFormLinks(page)] },
};

export const sections: Feature['sections'] = {
  navigation: [{ order: 10, view: (page) => navigationLink(page, 'account', 'nav.account', '') }],
  account: [
    { order: 30, view: (page) => section(page.text('email.title'), emailForm(page)) },
    { order: 90, view: (page) => section(page.text('close.title'), closeForm(page)) },
  ],
};
