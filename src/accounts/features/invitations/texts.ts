import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'invitation.title': 'Accept your invitation',
  'invitation.intro': 'Create your account for {email}.',
  'invitation.gone':
    'This invitation was accepted or withdrawn, or it has expired. ' +
    'If you have an account, log in. If not, ask whoever invited you for a new one.',
  'invitation.closed':
    'Your email address has an account by now, so this invitation is closed. Log in to that account.',
  'invitations.title': 'Invitations',
  'invitations.new': 'Invite someone',
  'invitations.roles': 'Roles (optional)',
  'invitations.submit': 'Send invitation',
  'invitations.open': 'Not yet accepted',
  'invitations.none': 'There is no open invitation.',
  'invitations.until': 'Good until',
  'invitations.by': 'Invited by',
  'invitations.byDeleted': 'A deleted account',
  'invitations.byUnknown': 'Not recorded',
  'invitations.previous': 'Previous page',
  'invitations.resend': 'Send again',
  'invitations.withdraw': 'Withdraw',
  'invitations.withdrawQuestion': 'Withdraw the invitation to {email}?',
  'invitations.withdrawLoss': 'Its links stop working, and no mail says so. You can invite this address again.',
  'invitations.hasAccount': 'This email address has an account already.',

  'notice.invited': 'The invitation is on its way.',
  'notice.withdrawn': 'The invitation is withdrawn.',
  'notice.welcome': 'Your account is ready.',

  'error.INVITATION_NOT_FOUND': 'This invitation was accepted or withdrawn, or it has expired.',

  'mail.invite.subject': 'You are invited to {site}',
  'mail.invite.body':
    'You are invited to create an account at {site}. The link works once, for 7 days.\n\n' +
    'If you did not expect this, ignore this mail. No account is made without the link.',
  'mail.invite.action': 'Create my account',

  'audit.method.invitation': 'Invitation',
  'audit.type.invited': 'Invitation created',
  'audit.type.invitationWithdrawn': 'Invitation withdrawn',
};

export const refusals = { INVITATION_NOT_FOUND: [404] } satisfies Refusals;
