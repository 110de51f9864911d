import type { SessionRequest } from '../session-port.js';
import type { Refusals, Texts } from '../texts/texts.js';

export const impersonatorTexts = {
  'error.IMPERSONATING': 'You cannot do this while you act as someone else.',
};

export const impersonatorRefusals = { IMPERSONATING: [403] } satisfies Refusals;

declare module '../contributions.js' {
  interface Contributions {
    impersonator: { texts: typeof impersonatorTexts; refusals: typeof impersonatorRefusals };
  }
}

/** For a step that only the account's owner may take. It holds on an instance that has `impersonation` off, too. */
export function refuseImpersonator(request: SessionRequest | undefined, texts: Texts): void {
  if (request?.actorId !== undefined) throw texts.refuse('IMPERSONATING');
}
