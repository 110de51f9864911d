import type { TextKey } from '../../core/texts/texts.js';
import { hiddenFields, labelled, submit } from '../../core/web/forms.js';
import { attributes, Html, html, type Content } from '../../core/web/html.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { roleBadges, comingBackTo } from '../admin/parts.js';
import { hasRole, type BuiltInRole } from './roles.js';
import { routeOf } from './route.js';

// What the pages of organizations have in common.

/** A role of the app is translated as its other labels are. */
export const roleLabel = ({ text, label }: Page, role: string): string =>
  role === 'owner' || role === 'admin' || role === 'member' ? text(`organizationRole.${role}`) : label(role);

export const roleTags = (page: Page, roles: readonly string[]): Html =>
  roleBadges(
    page,
    roles.map((role) => roleLabel(page, role)),
  );

/** Where a form of the page's organization posts. */
export const actionOf = ({ organization }: Page, route = ''): string => routeOf(organization?.id ?? '', route);

/** The route of another page of the page's organization. */
export const linkOf = ({ organization }: Page, route = ''): string => routeOf(organization?.slug ?? '', route);

export const isAtLeast = ({ organization }: Page, role: BuiltInRole): boolean =>
  hasRole(organization?.roles ?? [], role);

/** Its forms lead back to this place in the list. That address has the id, as the slug may have passed on by then. */
export function comingBackHere(page: Page, route: string): Page {
  const { search, after } = page.values;
  const { returnTo: _inherited, ...hidden } = page.hidden;
  return (search ?? after)
    ? comingBackTo(page, page.url(actionOf(page, route), { search, after }))
    : { ...page, hidden };
}

/** A page of one organization, under its name and its tabs. `tab` is the route of the one to mark. */
export const inOrganization = (tab: string | ((page: Page) => string), render: (page: Page) => Content): PageView => ({
  area: 'account',
  parent: 'organizations',
  title: ({ organization }) => organization?.name,
  render(page) {
    const marked = typeof tab === 'string' ? tab : tab(page);
    const link = ({ route, label }: { route: string; label: TextKey }): Html =>
      html`<a ${attributes({ href: page.url(linkOf(page, route)), 'aria-current': route === marked && 'page' })}
        >${page.text(label)}</a
      > `;
    return [
      html`<nav class="lk-organization-tabs" aria-label="${page.organization?.name}">
        ${page.organizationTabs?.map(link)}
      </nav>`,
      html`<div class="lk-organization">${render(page)}</div>`,
    ];
  },
});

export function searchForm(page: Page, route: string, label: TextKey): Html {
  const box = { type: 'search', value: page.values.search, autocapitalize: 'none', spellcheck: 'false' };
  return html`<form method="get" action="${page.url(route)}" class="lk-organization-search" role="search">
    ${hiddenFields({ returnTo: page.hidden.returnTo })}
    ${labelled(page, { name: 'search', label: page.text(label), scope: page.name }, (common) => html`<input ${attributes({ ...common, ...box })} />`)}
    ${submit(page, 'organizations.search', 'plain')}
  </form>`;
}

export function pager({ next, values: { search, after }, hidden: { returnTo }, text, url }: Page, route: string): Html {
  return html`<p class="lk-links">
    ${after && html`<a href="${url(route, { search, returnTo })}">${text('organizations.first')}</a>`}
    ${next && html`<a href="${url(route, { search, after: next, returnTo })}" rel="next">${text('admin.next')}</a>`}
  </p>`;
}

/** A list that fits on one page needs no search. */
export const needsSearch = ({ next, values }: Page): boolean => Boolean(next ?? values.search ?? values.after);

/** The empty field makes the form say "none" when no box is ticked. */
export function roleBoxes(page: Page, legend: Content, ticked: readonly string[]): Html {
  const offered = (page.organizationRoles ?? []).filter(({ name, mayGive }) => mayGive || ticked.includes(name));
  const box = ({ name }: { name: string }): Html =>
    html`<label class="lk-check">
      <input ${attributes({ type: 'checkbox', name: 'roles', value: name, checked: ticked.includes(name) })} />
      <bdi>${roleLabel(page, name)}</bdi>
    </label>`;
  return html`<fieldset>
    <legend>${legend}</legend>
    <div class="lk-admin-choices">${offered.map(box)}</div>
    <input type="hidden" name="roles" value=" " />
  </fieldset>`;
}
