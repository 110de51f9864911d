import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'invitation.title': 'Accept your invitation',
  'invitation.intro': 'Create your account for {email}.',
  'invitations.title': 'Invitations',
  'invitations.new': 'Invite someone',
  'invitations.roles': 'Roles (optional)',
  'invitations.submit': 'Send invitation',
  'invitations.open': 'Not yet accepted',
  'invitations.none': 'There is no open invitation.',
  'invitations.until': 'Good until',
  'invitations.resend': 'Send again',
  'invitations.withdraw': 'Withdraw',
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
  'audit.type.invited': 'Invitation sent',
  'audit.type.invitationWithdrawn': 'Invitation withdrawn',
};

export const refusals = { INVITATION_NOT_FOUND: [404] } satisfies Refusals;
