import type { TextKey } from '../../core/texts/texts.js';
import { askFirst } from '../../core/web/ask-first.js';
import { type Column, dataTable } from '../../core/web/data-table.js';
import { field, form, intro, labelled, section, submit } from '../../core/web/forms.js';
import { type Content, Html, attributes, html } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { actionButton, emptyNote } from '../admin/parts.js';
import { actionOf, inOrganization, linkOf, roleLabel, roleTags } from '../organizations/parts.js';
import type { OrganizationDomain } from './domains.js';
import type { GroupRole } from './group-roles.js';
import { stateBadge, valueToCopy } from './parts.js';

function domainSection(page: Page, { id, domain, verified, record }: OrganizationDomain): Html {
  const { text } = page;
  const remove = askFirst(page, actionOf(page, `domains/${id}/remove`), {
    label: 'members.remove',
    question: text('domains.removeQuestion', { domain }),
    loss: text(verified ? 'domains.removeLoss' : 'domains.removeUnprovenLoss'),
    about: domain,
    look: 'danger',
  });
  const check = actionButton(page, actionOf(page, `domains/${id}/verify`), 'domains.check', {
    about: domain,
    look: 'primary',
  });
  const steps = [
    intro(text('domains.howTo', { domain })),
    valueToCopy(page, 'domains.recordName', record.name, 'domains.recordNameHint'),
    valueToCopy(page, 'domains.recordValue', record.value),
  ];
  return html`<section class="lk-domain">
    <h2><bdi>${domain}</bdi> ${stateBadge(text(verified ? 'domains.proven' : 'domains.unproven'), verified)}</h2>
    ${!verified && steps}
    <div class="lk-admin-buttons">${!verified && check} ${remove}</div>
  </section>`;
}

/** To the two pages that domains and roles for groups are set up for. */
function waysOn(page: Page): Html {
  const link = ({ route, label }: { route: string; label: TextKey }): Html =>
    html`<a href="${page.url(linkOf(page, route))}">${page.text('domains.goTo', { page: page.text(label) })}</a> `;
  const tabs = page.organizationTabs?.filter(({ route }) => route === 'sso' || route === 'scim');
  return html`<p class="lk-links lk-ways-on">${tabs?.map(link)}</p>`;
}

const domainsPage = (page: Page): Content => [
  intro(page.text('domains.intro')),
  page.domains?.some(({ verified }) => verified) && waysOn(page),
  page.domains?.map((it) => domainSection(page, it)),
  section(
    page.text('domains.new'),
    form(page, actionOf(page, 'domains'), [
      field(page, {
        name: 'domain',
        label: 'domains.domain',
        hint: page.text('domains.domainHint'),
        autocomplete: 'off',
      }),
      submit(page, 'domains.add'),
    ]),
  ),
];

function roleField(page: Page): Html {
  const chosen = page.values.role ?? 'member';
  const option = (value: string): Html =>
    html`<option ${attributes({ value, selected: value === chosen })}>${roleLabel(page, value)}</option>`;
  const label = { name: 'role', label: page.text('groupRoles.role'), scope: page.name };
  return labelled(
    page,
    label,
    (common) =>
      html`<select ${attributes(common)}>
        ${page.groupRoleChoices?.map(option)}
      </select>`,
  );
}

function groupRolesPage(page: Page): Content {
  const { text, groupRoles = [] } = page;
  const remove = ({ id, group, role }: GroupRole): Html => {
    const route = actionOf(page, `group-roles/${id}/remove`);
    const name = roleLabel(page, role);
    const about = `${group}, ${name}`;
    // While another rule has the role, it goes on following the groups.
    if (groupRoles.some((other) => other.role === role && other.id !== id))
      return actionButton(page, route, 'members.remove', { about });
    const question = text('groupRoles.removeQuestion', { role: name });
    const loss = text('groupRoles.removeLoss');
    return askFirst(page, route, { label: 'members.remove', question, loss, about });
  };
  const columns: Column<GroupRole>[] = [
    { label: text('groupRoles.group'), cell: ({ group }) => html`<bdi>${group}</bdi>` },
    { label: text('groupRoles.role'), cell: ({ role }) => roleTags(page, [role]) },
    { label: text('admin.actions'), cell: remove, isActions: true },
  ];
  const title = text('organizationGroupRoles.title');
  return [
    section(title, [
      intro(text('groupRoles.intro')),
      groupRoles.length > 0 ? dataTable(title, columns, groupRoles) : emptyNote(text('groupRoles.none')),
    ]),
    section(
      text('groupRoles.new'),
      form(page, actionOf(page, 'group-roles'), [
        field(page, {
          name: 'group',
          label: 'groupRoles.group',
          hint: text('groupRoles.groupHint'),
          autocomplete: 'off',
        }),
        roleField(page),
        submit(page, 'groupRoles.add'),
      ]),
    ),
    waysOn(page),
  ];
}

/** The page has no tab of its own, and is reached from these. */
const tabAbove = ({ options }: Page): string => (options.sso ? 'sso' : 'scim');

export const views: Record<'organizationDomains' | 'organizationGroupRoles', PageView> = {
  organizationDomains: inOrganization('domains', domainsPage),
  organizationGroupRoles: inOrganization(tabAbove, groupRolesPage),
};
