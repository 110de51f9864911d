import type { Feature } from '../../core/feature.js';
import { askFirst } from '../../core/web/ask-first.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { field, form, hiddenFields, intro, submit, usernameField } from '../../core/web/forms.js';
import { html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import { homeLink, switchWarning } from '../../core/web/link-parts.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { accountRoute, actionButton, emptyNote, panel, roleBadges, rolesField } from '../admin/parts.js';
import { newPasswordField, ownerField } from '../password/password-fields.js';
import { profileControls } from '../profile/views.js';
import type { Invitation } from './invitation-rows.js';

const invitation = (page: Page): Content => [
  switchWarning(page, page.invitedEmail ?? ''),
  intro(page.text('invitation.intro', { email: page.invitedEmail ?? '' })),
  form(page, 'invitation', [
    hiddenFields({ token: page.values.token, email: page.invitedEmail }),
    page.options.username ? usernameField(page) : ownerField(page.invitedEmail),
    page.options.password && newPasswordField(page, 'password', 'field.password'),
    profileControls(page),
    submit(page, 'register.submit'),
  ]),
  homeLink(page),
];

function inviter({ inviters = {}, text, url }: Page, id: string | undefined): Content {
  if (id === undefined) return text('invitations.byUnknown');
  const name = Object.hasOwn(inviters, id) && inviters[id];
  return name ? html`<a href="${url(accountRoute(id))}"><bdi>${name}</bdi></a>` : text('invitations.byDeleted');
}

function pager({ invitations, text, url }: Page): Content {
  const { previous, next } = invitations ?? {};
  const list = 'admin/invitations';
  const both = [
    previous && html`<a href="${url(list, { before: previous })}" rel="prev">${text('invitations.previous')}</a> `,
    next && html`<a href="${url(list, { after: next })}" rel="next">${text('admin.next')}</a>`,
  ];
  return both.some(Boolean) && html`<p class="lk-links">${both}</p>`;
}

function columns(page: Page): Column<Invitation>[] {
  const { text } = page;
  const actions = ({ id, email }: Invitation): Content =>
    html`<div class="lk-admin-buttons">
      ${actionButton(page, `admin/invitations/${id}/resend`, 'invitations.resend', { about: email })}
      ${askFirst(page, `admin/invitations/${id}/withdraw`, {
        label: 'invitations.withdraw',
        question: text('invitations.withdrawQuestion', { email }),
        loss: text('invitations.withdrawLoss'),
        about: email,
        look: 'danger',
      })}
    </div>`;
  return [
    { label: text('field.email'), cell: ({ email }) => html`<bdi>${email}</bdi>` },
    { label: text('adminAccount.roles'), cell: ({ roles }) => roleBadges(page, roles) },
    { label: text('invitations.by'), cell: ({ invitedBy }) => inviter(page, invitedBy) },
    { label: text('invitations.until'), cell: ({ expiresAt }) => time(page, expiresAt) },
    { label: text('admin.actions'), cell: actions, isActions: true },
  ];
}

function invitations(page: Page): Content {
  const { text } = page;
  const open = page.invitations?.invitations ?? [];
  const inviteForm = form(page, 'admin/invite', [
    field(page, { name: 'email', label: 'field.email', autocomplete: 'off', inputmode: 'email' }),
    rolesField(page, text('invitations.roles')),
    submit(page, 'invitations.submit'),
  ]);
  return [
    panel(text('invitations.new'), inviteForm),
    html`<section>
      <h2>${text('invitations.open')}</h2>
      ${open.length > 0 ? dataTable(text('invitations.open'), columns(page), open) : emptyNote(text('invitations.none'))}
      ${pager(page)}
    </section>`,
  ];
}

export const views: Record<'invitation' | 'invitations', PageView> = {
  invitation: { render: invitation },
  invitations: { area: 'admin', render: invitations },
};

export const sections: Feature['sections'] = {
  adminNavigation: [
    { order: 20, view: (page) => navigationLink(page, 'invitations', 'invitations.title', 'admin/invitations') },
  ],
};
