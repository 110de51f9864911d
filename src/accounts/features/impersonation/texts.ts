import type { Refusals } from '../../core/texts/texts.js';

export const texts = {
  'impersonation.start': 'Impersonate',
  'impersonation.banner': 'You are acting as {username}.',
  'impersonation.stop': 'Back to my account',
  'impersonation.disabled': 'What only the member may do is turned off while you act as them.',

  'error.IMPERSONATING': 'You cannot do this while you act as someone else.',
  'error.CANNOT_IMPERSONATE': 'You can only impersonate an active account that is not an admin.',
  'error.NOT_IMPERSONATING': 'You are not acting as someone else.',

  'audit.type.impersonationStarted': 'Impersonation started',
  'audit.type.impersonationStopped': 'Impersonation ended',
};

export const refusals = {
  IMPERSONATING: [403],
  CANNOT_IMPERSONATE: [403],
  NOT_IMPERSONATING: [409],
} satisfies Refusals;
