import type { Feature } from '../../core/feature.js';
import type { TextKey } from '../../core/texts/texts.js';
import { askFirst } from '../../core/web/ask-first.js';
import {
  field,
  form,
  intro,
  labelled,
  section,
  setting,
  submit,
  type Look,
  hiddenFields,
  buttonLink,
} from '../../core/web/forms.js';
import { attributes, Html, html, type Content } from '../../core/web/html.js';
import { navigationLink } from '../../core/web/layout.js';
import type { Page } from '../../core/web/page.js';
import type { PageView } from '../../core/web/view.js';
import { actionButton, emptyNote } from '../admin/parts.js';
import { declineButton } from './invitation-views.js';
import type { Organization, OrganizationInvitation, OrganizationSummary } from './organization.js';
import {
  actionOf,
  inOrganization,
  isAtLeast,
  needsSearch,
  linkOf,
  pager,
  roleLabel,
  roleTags,
  searchForm,
} from './parts.js';
import { routeOf } from './route.js';

const nameField = (page: Page): Html =>
  labelled(page, { name: 'name', label: page.text('organization.name'), scope: page.name }, (common) => {
    const own = { type: 'text', value: page.values.name, required: true, autocomplete: 'organization', dir: 'auto' };
    return html`<input ${attributes({ ...common, ...own })} />`;
  });

const slugField = (page: Page, label: TextKey, hint: TextKey, required = false): Html =>
  field(page, { name: 'slug', label, hint: page.text(hint), autocomplete: 'off', required });

const row = (name: Content, note: Content, actions: Content): Html =>
  html`<li class="lk-row">
    <span class="lk-what"><strong>${name}</strong> <small>${note}</small></span>
    <div class="lk-admin-buttons">${actions}</div>
  </li>`;

const rows = (all: Html[]): Html =>
  html`<ul class="lk-list">
    ${all}
  </ul>`;

const roleNames = (page: Page, roles: readonly string[]): string =>
  roles.map((role) => roleLabel(page, role)).join(', ');

function invitationRow(page: Page, { id, organization: { name }, roles }: OrganizationInvitation): Html {
  const about = name;
  const fields = { id };
  return row(html`<bdi>${name}</bdi>`, roleNames(page, roles), [
    actionButton(page, 'organization-invitation', 'organizationInvitation.join', { about, fields, look: 'primary' }),
    declineButton(page, name, fields),
  ]);
}

function organizationRow(page: Page, { id, slug, name, roles }: Organization): Html {
  const badge =
    id === page.activeOrganization &&
    html` <span class="lk-badge lk-active">${page.text('organizations.active')}</span>`;
  return row(
    [html`<bdi>${name}</bdi>`, badge],
    [slug, ' · ', roleNames(page, roles)],
    [
      actionButton(page, routeOf(id, 'activate'), 'organizations.open', { about: name }),
      html`<a
        class="lk-button lk-plain"
        href="${page.url(routeOf(slug))}"
        aria-label="${page.text('organizations.manage')}: ${name}"
        >${page.text('organizations.manage')}</a
      >`,
    ],
  );
}

function list(page: Page): Content {
  const { text, organizations = [], organizationInvitations: invitations = [], canCreateOrganization, values } = page;
  const none = values.search
    ? 'organizations.noneFound'
    : canCreateOrganization
      ? 'organizations.none'
      : 'organizations.noneInvite';
  return [
    page.hidden.returnTo && organizations.length > 0 && intro(text('organizations.choose')),
    needsSearch(page) && searchForm(page, 'organizations', 'organization.name'),
    organizations.length > 0
      ? rows(organizations.map((it) => organizationRow(page, it)))
      : (values.search || invitations.length === 0) && emptyNote(text(none)),
    pager(page, 'organizations'),
    invitations.length > 0 &&
      section(text('organizations.invited'), rows(invitations.map((it) => invitationRow(page, it)))),
    canCreateOrganization &&
      section(
        text('organizations.new'),
        form(page, 'organizations', [
          nameField(page),
          slugField(page, 'organizations.slug', 'organizations.slugHint'),
          submit(page, 'organizations.create'),
        ]),
      ),
  ];
}

/** The set-up leads back to this page. */
function factorLink(page: Page, look: Look): Content {
  const notice = page.meetsPolicy ? undefined : 'factorForOrganization';
  const href = page.url('security', { notice, returnTo: page.url(linkOf(page)) });
  return (
    page.canSetUpFactor &&
    !page.barred &&
    html`<a class="lk-button lk-${look}" href="${href}">${page.text('organization.setUpFactor')}</a>`
  );
}

function policySetting(page: Page): Content {
  const { text, policy, organization } = page;
  if (!policy || page.lacksSso || !(page.offersFactors || policy.requireSecondFactor)) return undefined;
  const title = text('organization.factor');
  const route = actionOf(page, 'policy');
  if (!page.meetsPolicy) return setting(title, text('error.ORGANIZATION_POLICY'), factorLink(page, 'primary'));
  const state = text(policy.requireSecondFactor ? 'organization.factorIsOn' : 'organization.factorIsOff');
  if (!isAtLeast(page, 'owner')) return setting(title, state, undefined);
  if (policy.requireSecondFactor)
    return setting(
      title,
      state,
      actionButton(page, route, 'organization.factorOff', { fields: { requireSecondFactor: 'off' } }),
    );
  if (page.canSetUpFactor)
    return setting(title, [state, ' ', text('organization.factorOwnFirst')], factorLink(page, 'plain'));
  const require = askFirst(page, route, {
    label: 'organization.factorOn',
    question: text('organization.factorQuestion', { organization: organization?.name ?? '' }),
    loss: text('organization.factorLoss'),
    fields: { requireSecondFactor: 'on' },
  });
  return setting(title, state, require);
}

/** Requiring it is done on the page that sets it up. This one is there even if the site has turned that off. */
function ssoSetting(page: Page): Content {
  const { text, url, policy, lacksSso } = page;
  if (!policy?.requireSso) return undefined;
  const logIn =
    lacksSso && page.options.sso && buttonLink(page, 'sso', 'organization.logInBySso', 'primary', url(linkOf(page)));
  const stop =
    !lacksSso &&
    isAtLeast(page, 'owner') &&
    actionButton(page, actionOf(page, 'policy'), 'organization.factorOff', {
      about: text('organization.sso'),
      fields: { requireSso: 'off' },
    });
  return setting(text('organization.sso'), text('organization.needsSso'), [logIn, stop]);
}

function settings(page: Page): Content {
  const { text, organization } = page;
  if (!organization) return undefined;
  const { name, slug, roles } = organization;
  const filled = { ...page, values: { name, slug, ...page.values } };
  const ending = (step: 'leave' | 'delete'): Html =>
    setting(
      text(`organization.${step}Title`),
      text(`organization.${step}Loss`),
      askFirst(page, actionOf(page, step), {
        label: `organization.${step}`,
        question: text(`organization.${step}Question`, { organization: name }),
        loss: text(`organization.${step}Loss`),
        look: 'danger',
      }),
    );
  return [
    setting(
      text('organization.yourRoles'),
      roleTags(page, roles),
      page.meetsPolicy && actionButton(page, actionOf(page, 'activate'), 'organization.open'),
    ),
    isAtLeast(page, 'admin') &&
      page.meetsPolicy &&
      section(
        text('organization.rename'),
        form(page, actionOf(page), [
          hiddenFields({ shownName: page.values.shownName ?? name, shownSlug: page.values.shownSlug ?? slug }),
          nameField(filled),
          slugField(filled, 'organization.slug', 'organization.slugHint', true),
          submit(page, 'organization.save'),
        ]),
      ),
    ssoSetting(page),
    policySetting(page),
    ending('leave'),
    isAtLeast(page, 'owner') && page.meetsPolicy && ending('delete'),
  ];
}

/** It needs no script, and no style of ours. */
function switcher(page: Page): Content {
  const { text, url, organization: current, organizations = [] } = page;
  const isAmbiguous = (name: string): boolean =>
    [current, ...organizations].filter((it) => it?.name === name).length > 1;
  const choice = ({ id, slug, name }: Organization): Html => {
    const button = html`<button type="submit"><bdi>${name}</bdi>${isAmbiguous(name) && ` (${slug})`}</button>`;
    return form(page, routeOf(id, 'activate'), button, 'lk-inline');
  };
  return html`<details class="latchkey lk-switcher">
    <summary><bdi>${current?.name ?? text('organizationSwitcher.title')}</bdi></summary>
    <div class="lk-switcher-menu">
      ${organizations.map(choice)}
      ${current && html`<a href="${url(routeOf(current.slug))}">${text('organizationSwitcher.manage', { organization: current.name })}</a>`}
      <a href="${url('organizations')}">${text('organizationSwitcher.all')}</a>
    </div>
  </details>`;
}

/** Says before the password is typed what would refuse the deletion of an account. */
function ownerlessWarning({ onlyOwnerOf = [], subject, text, url }: Page): Content {
  if (onlyOwnerOf.length === 0) return undefined;
  const link = ({ id, name }: OrganizationSummary): Html =>
    html`<li>
      <a href="${url(subject ? `admin/organizations/${id}` : routeOf(id))}"><bdi>${name}</bdi></a>
    </li>`;
  return html`<div class="lk-message lk-pending" role="note">
    ${text('organizations.onlyOwnerOf')}
    <ul>
      ${onlyOwnerOf.map(link)}
    </ul>
  </div>`;
}

export const ownViews: Record<'organizations' | 'organization' | 'organizationSwitcher', PageView> = {
  organizations: { area: 'account', render: list },
  organization: inOrganization('', settings),
  organizationSwitcher: { render: switcher },
};

export const ownSections: Feature['sections'] = {
  accountNavigation: [{ order: 25, view: (page) => navigationLink(page, 'organizations', 'organizations.title') }],
  closing: [{ order: 10, view: ownerlessWarning }],
};
