import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { described, ifValid, roles, type Shape } from '../../core/input/fields.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { linkToken } from '../../core/mail/links.js';
import { prefersPage } from '../../core/web/replies.js';
import { returnAddress } from '../../core/web/return-address.js';
import { get, post, type Call, type Route } from '../../core/web/route.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { cursor, invitationAnswer, organizationAnswer } from './answers.js';
import { InvitationAnswers, invitedInput } from './invitation-answers.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { Inviting } from './inviting.js';
import { roleChoices } from './member-routes.js';
import { afterId } from './paging.js';
import { apiTag, getInOrganization, postInOrganization } from './route.js';
import { firstPageOf, listPage } from './routes.js';
import * as schema from '../../core/web/schema.js';

const { list, object, oneOf } = schema;

const invitationsPage = getInOrganization('invitations', {
  role: 'admin',
  tab: { order: 30, label: 'invitations.title' },
  summary: "An organization's open invitations",
  input: { after: afterId },
  answer: object({ invitations: list(invitationAnswer), next: cursor }),
  async handle(call, { after }) {
    const { use, organization, frame, request } = call;
    const json = await use(OrganizationInvitationRows).page(organization, after);
    if (!prefersPage(request.req)) return { page: 'organizationInvitations', json };
    const people = await use(AccountTable).byIds(json.invitations.map(({ invitedBy }) => invitedBy));
    const data = {
      ...frame,
      organizationInvitations: json.invitations,
      next: json.next,
      inviters: Object.fromEntries(people.map(({ id, username }) => [id, username])),
      organizationRoles: roleChoices(call),
      // A form that comes back has a list here, which `values` cannot hold.
      chosenRoles: ifValid(roles, (request.appRequest.body as { roles?: unknown } | undefined)?.roles),
    };
    return { page: 'organizationInvitations', data };
  },
});

const visitorOf = ({ use, request }: Call): StoredAccount | undefined => use(CurrentAccount).of(request);

const linkPage = get('organization-invitation', {
  access: 'anyone',
  apiTag,
  summary: 'The page that an invitation to an organization opens. It spends nothing',
  input: { token: linkToken },
  answer: object({ invitation: invitationAnswer, next: oneOf(['join', 'signUp', 'logIn', 'switchAccount']) }),
  refusalPage: 'organizationInvitation',
  async handle(call, { token }) {
    const json = await call.use(InvitationAnswers).inspect(token, visitorOf(call));
    return {
      page: 'organizationInvitation',
      data: { organizationInvitation: json.invitation, nextStep: json.next },
      json,
    };
  },
});

/** Not served: it shows a refusal on the page that the invitation was answered on. */
const pageOfAnswer: Route = {
  ...linkPage,
  handle: (call, input) =>
    call.values.token || !visitorOf(call) ? linkPage.handle(call, input) : listPage.handle(call, {}),
};

/** Only a stranger needs them, so they are checked once the visitor is known to be one. */
const checkedLater = (shape: Shape): Shape =>
  Object.fromEntries(
    Object.entries(shape).map(([name, field]) => [
      name,
      described(() => undefined, Object.assign({}, field, { isOptional: true })),
    ]),
  );

export const invitationRoutes: Route[] = [
  invitationsPage,
  linkPage,
  postInOrganization('invitations', {
    role: 'admin',
    summary: 'Mail an invitation, to someone with or without an account',
    input: (use) => use(Inviting).input,
    answer: invitationAnswer,
    form: invitationsPage,
    async handle({ use, organization, by, pathTo }, input) {
      const json = await use(Inviting).invite(organization.id, input, by.account.id, by);
      return { to: pathTo('invitations'), notice: 'invited', json };
    },
  }),
  postInOrganization('invitations/:id/resend', {
    role: 'admin',
    summary: 'Mail an invitation again',
    answer: invitationAnswer,
    form: invitationsPage,
    async handle({ use, organization, params, by, session, pathTo }) {
      return {
        to: returnAddress(session, pathTo('invitations')),
        notice: 'invited',
        json: await use(Inviting).resend(organization.id, params.id, by),
      };
    },
  }),
  postInOrganization('invitations/:id/withdraw', {
    role: 'admin',
    summary: 'Withdraw an invitation',
    form: invitationsPage,
    async handle({ use, organization, params, by, session, pathTo }) {
      await use(Inviting).withdraw(organization.id, params.id, by);
      return { to: returnAddress(session, pathTo('invitations')), notice: 'withdrawn' };
    },
  }),
  post('organization-invitation', {
    access: 'anyone',
    apiTag,
    summary: 'Join an organization. For a stranger it also makes the account and logs it in',
    input: (use) => ({ ...invitedInput, ...checkedLater(use(SignUpForm).invitedInput) }),
    answer: organizationAnswer,
    form: pageOfAnswer,
    async handle(call, invited) {
      const json = await call
        .use(InvitationAnswers)
        .acceptOrSignUp(invited, visitorOf(call), call.request.appRequest.body);
      return { to: firstPageOf(call, json), notice: 'organizationJoined', json };
    },
  }),
  post('organization-invitation/decline', {
    access: 'member',
    apiTag,
    summary: 'Decline an invitation to an organization',
    input: invitedInput,
    form: pageOfAnswer,
    async handle({ use, account, urls }, invited) {
      await use(InvitationAnswers).decline(invited, account());
      return { to: urls.path('organizations'), notice: 'invitationDeclined' };
    },
  }),
];
