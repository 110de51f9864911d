import type { Feature } from '../../core/feature.js';
import { dataTable, type Column, fact } from '../../core/web/data-table.js';
import { Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import { time } from '../../core/web/time.js';
import type { PageView } from '../../core/web/view.js';
import { accountRoute, emptyNote, panel } from '../admin/parts.js';
import { memberColumns, memberTable } from './member-views.js';
import type { Member, OrganizationDetails, OrganizationSummary } from './organization.js';
import { needsSearch, pager, roleTags, searchForm } from './parts.js';

const linkTo = (page: Page, { id, name }: OrganizationSummary): Html =>
  html`<a href="${page.url(`admin/organizations/${id}`)}"><bdi>${name}</bdi></a>`;

function table<Row extends OrganizationSummary>(page: Page, rows: readonly Row[], last: Column<Row>): Html {
  const { text } = page;
  if (rows.length === 0)
    return emptyNote(text(page.values.search ? 'organizations.noneFound' : 'adminOrganizations.none'));
  const columns: Column<Row>[] = [
    { label: text('organization.name'), cell: (row) => linkTo(page, row) },
    { label: text('organization.slug'), cell: ({ slug }) => slug },
  ];
  return dataTable(text('organizations.title'), [...columns, last], rows);
}

const memberships = (page: Page): Html =>
  table(page, page.organizations ?? [], {
    label: page.text('adminAccount.roles'),
    cell: ({ roles }) => roleTags(page, roles),
  });

function all(page: Page): Content {
  const created: Column<OrganizationDetails> = {
    label: page.text('adminOrganizations.created'),
    cell: ({ createdAt }) => time(page, createdAt),
  };
  return [
    searchForm(page, 'admin/organizations', 'adminOrganizations.search'),
    table(page, page.allOrganizations ?? [], created),
    pager(page, 'admin/organizations'),
  ];
}

function one(page: Page): Content {
  const { text, url, shownOrganization: organization } = page;
  if (!organization) return undefined;
  const name = ({ id, username }: Member): Html => html`<a href="${url(accountRoute(id))}"><bdi>${username}</bdi></a>`;
  const { id, slug, createdAt, policy } = organization;
  const facts = [
    fact(text('organization.slug'), slug),
    fact(text('adminAccount.id'), html`<code>${id}</code>`),
    fact(text('adminOrganizations.created'), time(page, createdAt)),
    fact(
      text('organization.factor'),
      text(policy.requireSecondFactor ? 'organization.factorIsOn' : 'organization.factorIsOff'),
    ),
  ];
  return [
    panel(text('organization.tab'), html`<dl class="lk-facts">${facts}</dl>`),
    panel(text('members.tab'), memberTable(page, `admin/organizations/${id}`, memberColumns(page, name))),
  ];
}

function ofAccount(page: Page): Content {
  const route = `admin/${page.subject?.id ?? ''}/organizations`;
  return [needsSearch(page) && searchForm(page, route, 'organization.name'), memberships(page), pager(page, route)];
}

function onAccountsPage(page: Page): Content {
  const { text, url, subject, organizations, next } = page;
  if (!subject || !organizations?.length) return undefined;
  return panel(text('organizations.title'), [
    memberships(page),
    next &&
      html`<p class="lk-links">
        <a href="${url(`admin/${subject.id}/organizations`)}">${text('organizationSwitcher.all')}</a>
      </p>`,
  ]);
}

export const adminViews: Record<'adminOrganizations' | 'adminOrganization' | 'adminMemberships', PageView> = {
  adminOrganizations: { area: 'admin', render: all },
  adminOrganization: {
    area: 'admin',
    parent: 'adminOrganizations',
    title: ({ shownOrganization }) => shownOrganization?.name,
    render: one,
  },
  adminMemberships: {
    area: 'admin',
    parent: 'admin',
    title: ({ subject, text }) => subject && text('adminMemberships.of', { username: subject.username }),
    render: ofAccount,
  },
};

export const adminSections: Feature['sections'] = {
  adminNavigation: [
    {
      order: 15,
      view: (page) => navigationLink(page, 'adminOrganizations', 'organizations.title', 'admin/organizations'),
    },
  ],
  adminAccount: [{ order: 40, view: onAccountsPage }],
};
