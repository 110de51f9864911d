import { optional, trimmed } from '../../core/input/fields.js';
import { answerLogin } from '../../core/login/login-routes.js';
import { linkToken } from '../../core/mail/links.js';
import type { Notice } from '../../core/texts/texts.js';
import { get, post, type Call, type Outcome, type Route } from '../../core/web/route.js';
import { KnownRoles } from '../admin/known-roles.js';
import { shownRoles } from '../admin/role-changes.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { InvitationRows } from './invitation-rows.js';
import { InvitationsService, inviteInput, listInput } from './invitations.service.js';
import * as schema from '../../core/web/schema.js';

const { string, time, list, object } = schema;
const basics = { id: string, email: string, roles: list(string), expiresAt: time };
const invitationAnswer = { ...object({ ...basics, invitedBy: string }), required: Object.keys(basics) };
const cursor = { ...string, nullable: true };

const invitationPage = get('invitation', {
  access: 'anyone',
  summary: 'The page that an invitation opens. It spends nothing',
  input: { token: linkToken },
  answer: object({ email: string }),
  async handle({ use }, { token }) {
    const json = await use(InvitationsService).inspect(token);
    return { page: 'invitation', data: { invitedEmail: json.email }, json };
  },
});

const listPage = get('admin/invitations', {
  access: 'admin',
  summary: 'The invitations that are still open',
  input: listInput,
  // An instance of an earlier release answers without `previous`.
  answer: {
    ...object({ invitations: list(invitationAnswer), next: cursor, previous: cursor }),
    required: ['invitations', 'next'],
  },
  async handle({ use, request }, query) {
    const invitations = await use(InvitationsService).list(query);
    const roleChoices = use(KnownRoles).choices(request);
    const inviters = await use(InvitationRows).invitersOf(invitations.invitations);
    return { page: 'invitations', data: { invitations, inviters, roleChoices }, json: invitations };
  },
});

const backToList = ({ urls }: Call, notice: Notice): Outcome => ({ to: urls.path('admin/invitations'), notice });

export const routes: Route[] = [
  invitationPage,
  listPage,
  post('invitation', {
    access: 'anyone',
    summary: 'Accept an invitation, which makes an account and logs it in',
    input: (use) => ({ token: trimmed, ...use(SignUpForm).invitedInput }),
    answer: schema.accountSummary,
    form: invitationPage,
    // A link that is no good matters more than what is wrong with the fields.
    precondition: ({ use, values }) => values.token && use(InvitationsService).inspect(values.token),
    async handle(call, { token }) {
      const fields = { ...(call.request.appRequest.body as object), token };
      return { ...(await answerLogin(call, () => call.use(InvitationsService).accept(fields))), notice: 'welcome' };
    },
  }),
  post('admin/invite', {
    access: 'admin',
    summary: 'Mail an invitation',
    input: (use) => ({ shownRoles, ...inviteInput, roles: optional(use(KnownRoles).input.roles) }),
    answer: invitationAnswer,
    form: listPage,
    handle: async (call, input) => ({
      ...backToList(call, 'invited'),
      json: await call.use(InvitationsService).invite(input),
    }),
  }),
  post('admin/invitations/:id/resend', {
    access: 'admin',
    summary: 'Mail an invitation again',
    answer: invitationAnswer,
    form: listPage,
    handle: async (call) => ({
      ...backToList(call, 'invited'),
      json: await call.use(InvitationsService).resend(call.params.id ?? ''),
    }),
  }),
  post('admin/invitations/:id/withdraw', {
    access: 'admin',
    summary: 'Withdraw an invitation',
    form: listPage,
    async handle(call) {
      await call.use(InvitationsService).withdraw(call.params.id ?? '');
      return backToList(call, 'withdrawn');
    },
  }),
];
