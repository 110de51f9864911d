import type { Feature } from '../../core/feature.js';
import {
  field,
  form,
  formatTime,
  hiddenFields,
  intro,
  link,
  links,
  section,
  submit,
  usernameField,
} from '../../core/web/forms.js';
import { Html, html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { newPasswordField, ownerField } from '../password/password-fields.js';
import { profileControls } from '../profile/views.js';
import type { Invitation } from './invitation-rows.js';

const invitation = (page: Page): Content => [
  intro(page.text('invitation.intro', { email: page.invitedEmail ?? '' })),
  form(page, 'invitation', [
    hiddenFields({ token: page.values.token, email: page.invitedEmail }),
    page.options.username ? usernameField(page) : ownerField(page.invitedEmail),
    page.options.password && newPasswordField(page, 'password', 'field.password'),
    profileControls(page),
    submit(page, 'register.submit'),
  ]),
];

function row(page: Page, { id, email, roles, expiresAt }: Invitation): Html {
  const action = (step: 'resend' | 'withdraw', look: string): Html => {
    const label = page.text(`invitations.${step}`);
    const button = html`<button type="submit" class="lk-button lk-${look}" aria-label="${label}: ${email}">
      ${label}
    </button>`;
    return form(page, `admin/invitations/${id}/${step}`, button, 'lk-inline');
  };
  const until = page.text('invitations.until', { time: formatTime(page, expiresAt) });
  return html`<li class="lk-row">
    <span class="lk-what">
      <strong><bdi>${email}</bdi></strong> <small>${[roles.join(', '), until].filter(Boolean).join(' · ')}</small>
    </span>
    ${action('resend', 'plain')} ${action('withdraw', 'danger')}
  </li>`;
}

function invitations(page: Page): Content {
  const { text, url } = page;
  const { invitations: open = [], next } = page.invitations ?? {};
  const rolesField = { name: 'roles', label: 'invitations.roles', autocomplete: 'off', required: false } as const;
  return [
    form(page, 'admin/invite', [
      field(page, { name: 'email', label: 'field.email', autocomplete: 'off', inputmode: 'email' }),
      field(page, rolesField),
      submit(page, 'invitations.submit'),
    ]),
    section(text('invitations.open'), [
      open.length > 0
        ? html`<ul class="lk-list">
            ${open.map((each) => row(page, each))}
          </ul>`
        : intro(text('invitations.none')),
      next &&
        html`<p class="lk-links"><a href="${url('admin/invitations', { after: next })}">${text('admin.next')}</a></p>`,
    ]),
    links(page, ['admin', 'invitations.back']),
  ];
}

export const views: Record<'invitation' | 'invitations', PageView> = {
  invitation: { render: invitation },
  invitations: { width: 'medium', render: invitations },
};

const adminSection = (page: Page): Content =>
  section(page.text('invitations.title'), link(page, 'admin/invitations', 'invitations.link'));

export const sections: Feature['sections'] = { admin: [{ order: 10, view: adminSection }] };
