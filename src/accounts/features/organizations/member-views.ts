import { askFirst } from '../../core/web/ask-first.js';
import { dataTable, type Column } from '../../core/web/data-table.js';
import { form, hiddenFields, submit, intro } from '../../core/web/forms.js';
import { attributes, Html, html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { emptyNote } from '../admin/parts.js';
import type { Member } from './organization.js';
import {
  actionOf,
  inOrganization,
  isAtLeast,
  needsSearch,
  linkOf,
  pager,
  roleBoxes,
  roleTags,
  searchForm,
  comingBackHere,
} from './parts.js';
import { hasRole } from './roles.js';

export function memberColumns(page: Page, nameOf: (member: Member) => Content): Column<Member>[] {
  const { text } = page;
  const who = (member: Member): Content => [
    nameOf(member),
    member.email !== member.username && html`<small><bdi>${member.email}</bdi></small>`,
  ];
  return [
    { label: text('members.member'), cell: who },
    { label: text('adminAccount.roles'), cell: ({ roles }) => roleTags(page, roles) },
    { label: text('members.joined'), cell: ({ joinedAt }) => time(page, joinedAt) },
  ];
}

export function memberTable(page: Page, route: string, columns: Column<Member>[]): Content {
  const { text, members = [] } = page;
  return [
    needsSearch(page) && searchForm(page, route, 'members.search'),
    members.length > 0 ? dataTable(text('members.tab'), columns, members) : emptyNote(text('members.noneFound')),
    pager(page, route),
  ];
}

/** The form is in a popover, which needs no script. */
function rolesButton(page: Page, { id, username, roles }: Member): Html {
  const route = actionOf(page, `members/${id}/roles`);
  const popover = `lk-roles-${id}`;
  const label = page.text('members.changeRoles');
  const opener = { popovertarget: popover, 'aria-label': `${label}: ${username}`, disabled: page.barred?.has(route) };
  const title = page.text('admin.rolesOf', { username });
  return html`<button type="button" class="lk-button lk-plain" ${attributes(opener)}>${label}</button>
    <div id="${popover}" class="lk-ask lk-organization-roles" popover role="dialog" aria-label="${title}">
      ${form(page, route, [
        hiddenFields({ shownRoles: roles.join() }),
        roleBoxes(page, title, roles),
        hasRole(roles, 'admin') && intro(page.text('members.rolesLoss')),
        html`<div class="lk-answers">
          <button type="button" class="lk-button lk-plain" popovertarget="${popover}">
            ${page.text('field.cancel')}
          </button>
          ${submit(page, 'organization.save')}
        </div>`,
      ])}
    </div>`;
}

function actions(page: Page, member: Member): Content {
  const { id, username, roles } = member;
  if (roles.includes('owner') && !isAtLeast(page, 'owner')) return undefined;
  const remove = askFirst(page, actionOf(page, `members/${id}/remove`), {
    label: 'members.remove',
    question: page.text('members.removeQuestion', { username, organization: page.organization?.name ?? '' }),
    loss: page.text('members.removeLoss'),
    about: username,
    look: 'danger',
  });
  return html`<div class="lk-admin-buttons">${rolesButton(page, member)} ${id !== page.account?.id && remove}</div>`;
}

function members(page: Page): Content {
  const { text, url, account } = page;
  const route = linkOf(page, 'members');
  const here = comingBackHere(page, 'members');
  const name = ({ id, username }: Member): Html =>
    html`<bdi>${username}</bdi>${id === account?.id && html` <span class="lk-badge">${text('members.you')}</span>`}`;
  const columns = memberColumns(page, name);
  if (!isAtLeast(page, 'admin')) return memberTable(page, route, columns);
  return [
    memberTable(page, route, [
      ...columns,
      { label: text('admin.actions'), cell: (member) => actions(here, member), isActions: true },
    ]),
    html`<p class="lk-links"><a href="${url(linkOf(page, 'invitations'))}">${text('invitations.new')}</a></p>`,
  ];
}

export const memberViews: Record<'organizationMembers', PageView> = {
  organizationMembers: inOrganization('members', members),
};
