import { refuseUnknownFields, described, optional, verbatim } from '../../core/input/fields.js';
import { noteOf } from '../../core/login/notes.js';
import { returnAddress } from '../../core/web/return-address.js';
import { get, post, type Call, type Route } from '../../core/web/route.js';
import { visibleTo } from './access.js';
import { cursor, invitationAnswer, organizationAnswer, ownDetailsAnswer, policyAnswer } from './answers.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { Members } from './members.js';
import { pageOfMemberships } from './membership-pages.js';
import { MembershipRows } from './membership-rows.js';
import { OrganizationRemoval } from './organization-removal.js';
import { searchInput } from './organization-rows.js';
import { withRoles, type OrganizationSummary } from './organization.js';
import { createInput, Organizations, policyInput, renameInput } from './organizations.js';
import { evidenceOf, unmetRequirement } from './policy.js';
import { apiTag, getInOrganization, postInOrganization, routeOf } from './route.js';
import { Switching } from './switching.js';
import * as schema from '../../core/web/schema.js';

const { boolean, list, object } = schema;

/** What a field held when its form was shown. One that is as it was must not undo a change from another tab. */
const shown = described(optional(verbatim), { isInternal: true });

export const listPage = get('organizations', {
  access: 'member',
  apiTag,
  summary: "The account's organizations by name, and its invitations to others",
  allowsConfined: true,
  input: searchInput,
  answer: object({
    organizations: list(organizationAnswer),
    next: cursor,
    active: cursor,
    invitations: list(invitationAnswer),
    canCreate: boolean,
  }),
  async handle({ use, account, request }, query) {
    const all = visibleTo(request, await use(MembershipRows).allOf(account().id));
    const { organizations, next } = pageOfMemberships(all, query);
    const active =
      all.find(({ organization }) => organization.id === noteOf(request.meta, 'organization'))?.organization.id ?? null;
    const invitations = visibleTo(request, await use(OrganizationInvitationRows).openTo(account()));
    const canCreate = await use(Organizations).mayCreate(account());
    return {
      page: 'organizations',
      data: {
        organizations,
        next,
        activeOrganization: active,
        organizationInvitations: invitations,
        canCreateOrganization: canCreate,
      },
      json: { organizations, next, active, invitations, canCreate },
    };
  },
});

/** Any member gets it, as it has the way out for one who cannot meet the policy. */
const settingsPage = getInOrganization('', {
  role: null,
  tab: { order: 10, label: 'organization.tab' },
  summary: 'An organization, with the roles of the account in it',
  answer: ownDetailsAnswer,
  handle({ organization, roles, frame, settings, request }) {
    const { policy } = organization;
    const shown = evidenceOf(request);
    const lacks = unmetRequirement({ organization, roles }, shown);
    const data = {
      ...frame,
      policy,
      meetsPolicy: !lacks,
      lacksSso: lacks === 'sso',
      offersFactors: Boolean(settings.twoFactor),
      canSetUpFactor: Boolean(settings.twoFactor) && !shown.secondFactor,
    };
    return { page: 'organization', data, json: { ...organization, roles } };
  },
});

/** Where a browser goes on with an organization that it has just chosen. */
const onwardTo = (call: Call, organization: OrganizationSummary): string =>
  returnAddress(call.session, call.use(Switching).urlOf(organization));

/** After making or joining one. The app's front page would not say that it has worked. */
export const firstPageOf = (call: Call, organization: OrganizationSummary): string =>
  call.settings.organizations?.urlOf || returnAddress(call.session)
    ? onwardTo(call, organization)
    : call.urls.path(routeOf(organization.slug));

export const routes: Route[] = [
  listPage,
  settingsPage,
  post('organizations', {
    access: 'member',
    apiTag,
    summary: 'Make an organization, which the account then owns',
    input: createInput,
    answer: ownDetailsAnswer,
    form: listPage,
    async precondition({ use, account, texts }) {
      if (!(await use(Organizations).mayCreate(account()))) throw texts.refuse('CANNOT_CREATE_ORGANIZATION');
    },
    async handle(call, input) {
      const { use, account, request } = call;
      const organization = await use(Organizations).create(account().id, input, { proven: account() });
      use(Switching).activate(request, organization);
      return {
        to: firstPageOf(call, organization),
        notice: 'organizationCreated',
        json: { ...organization, roles: ['owner'] },
      };
    },
  }),
  postInOrganization('', {
    role: 'admin',
    summary: "Change an organization's name or slug",
    input: { ...renameInput, shownName: shown, shownSlug: shown },
    answer: ownDetailsAnswer,
    form: settingsPage,
    async handle({ use, organization: { id }, roles, by, urls }, { name, slug, shownName, shownSlug }) {
      const changes = { name: name === shownName ? undefined : name, slug: slug === shownSlug ? undefined : slug };
      const organization = await use(Organizations).rename(id, changes, by);
      return {
        to: urls.path(routeOf(organization.slug)),
        notice: 'organizationSaved',
        json: { ...organization, roles },
      };
    },
  }),
  postInOrganization('activate', {
    role: null,
    summary: "Make it the session's active organization, which serves the GET requests that name none",
    answer: organizationAnswer,
    form: listPage,
    allowsActor: true,
    handle(call) {
      const { use, request, organization, roles } = call;
      use(Switching).activate(request, organization);
      return { to: onwardTo(call, organization), json: withRoles(organization, roles) };
    },
  }),
  postInOrganization('policy', {
    role: 'owner',
    summary: "Set what an organization asks of its members' logins",
    input: policyInput,
    answer: policyAnswer,
    form: settingsPage,
    needsConfirmation: true,
    async handle({ use, organization, by, request, session, texts, pathTo }, input) {
      refuseUnknownFields(request.appRequest.body, policyInput, texts);
      return {
        to: returnAddress(session, pathTo('')),
        notice: 'organizationSaved',
        json: await use(Organizations).setPolicy(organization.id, input, by),
      };
    },
  }),
  postInOrganization('leave', {
    role: null,
    summary: 'Leave an organization',
    form: settingsPage,
    async handle({ use, organization, by, urls }) {
      await use(Members).remove(organization.id, by.account.id, by);
      return { to: urls.path('organizations'), notice: 'organizationLeft' };
    },
  }),
  postInOrganization('delete', {
    role: 'owner',
    summary: 'Delete an organization, with its memberships, invitations and keys',
    form: settingsPage,
    needsConfirmation: true,
    async handle({ use, organization, by, urls }) {
      await use(OrganizationRemoval).remove(organization.id, by);
      return { to: urls.path('organizations'), notice: 'organizationDeleted' };
    },
  }),
];
