import { buttonLink, form, intro, links, section, setting, submit } from '../../core/web/forms.js';
import { html, type Content, type Html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { textWith, time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { currentPasswordField, ownerField } from '../password/password-fields.js';
import { DAYS_REVIEWED, type RecentAddition } from './not-me.js';

export const notMeSetting = (page: Page): Html =>
  setting(page.text('notMe.question'), page.text('notMe.hint'), buttonLink(page, 'sessions/not-me', 'notMe.title'));

const notMe = (page: Page): Content => [
  // A mail's link may open in a browser that is logged in to another account.
  html`<p>${textWith(page, 'notMe.account', { email: html`<strong><bdi>${page.account?.email}</bdi></strong>` })}</p>`,
  intro(page.text('notMe.intro')),
  form(page, 'sessions/not-me', [
    ownerField(page.account?.username),
    currentPasswordField(page),
    submit(page, 'notMe.submit', 'danger'),
  ]),
  links(page, ['sessions', 'sessions.title'], page.hasPassword === true && ['forgot', 'account.noPassword']),
];

const additionRow = (page: Page, { label, addedAt, url }: RecentAddition): Html =>
  html`<div class="lk-row">
    <span class="lk-what">
      <strong><a href="${url}">${label}</a></strong>
      <small>${time(page, addedAt, true)}</small>
    </span>
  </div>`;

function review(page: Page): Content {
  const { text, account, additions = [] } = page;
  const changePassword = buttonLink(page, 'password', 'password.submit', 'primary', page.url('sessions/review'));
  const isJustChanged = page.notice === text('notice.passwordChanged');
  return [
    !isJustChanged &&
      page.hasPassword &&
      page.options.password &&
      setting(text('field.password'), text('review.password'), changePassword),
    setting(text('field.email'), html`<bdi>${account?.email}</bdi>`, buttonLink(page, 'email', 'email.change')),
    section(text('review.added', { days: DAYS_REVIEWED }), [
      intro(text(additions.length > 0 ? 'review.advice' : 'review.nothing')),
      additions.map((addition) => additionRow(page, addition)),
    ]),
    setting(
      text('review.last'),
      text('review.again'),
      buttonLink(page, 'sessions/not-me', 'notMe.submit', isJustChanged ? 'primary' : 'plain'),
    ),
  ];
}

export const notMeViews: Record<'notMe' | 'review', PageView> = {
  notMe: { area: 'account', parent: 'sessions', focus: true, render: notMe },
  review: { area: 'account', parent: 'sessions', render: review },
};
