import { Injectable } from '@nestjs/common';
import { sha256 } from '../../core/session-port.js';
import { networkOf } from '../../core/throttle/client-ip.js';
import { Counters, type Counter } from '../../core/throttle/counters.js';
import type { Draft } from './entry.js';

const HOUR = 3_600_000;

/**
 * Entries of one type in an hour. Unknown names have a limit of their own, so they cannot crowd out real accounts.
 * The limit for all comes first, as it also bounds the number of counters.
 */
const LIMITS = { allAccounts: 1000, unknownNames: 100, address: 100, account: 50 };

const counter = (limit: number, ...about: string[]): Counter => ({
  id: sha256(JSON.stringify(['audit', ...about])),
  limit,
  window: HOUR,
});

/** Bounds the entries that a stranger can cause. The option `throttle` does not lift these limits. */
@Injectable()
export class FloodLimits {
  constructor(private readonly counters: Counters) {}

  /** Gives what to write: the entry, once an hour a note that entries are left out, or nothing. */
  async admit(draft: Draft): Promise<Draft | undefined> {
    const { type, accountId, address } = draft;
    const subjects: [keyof typeof LIMITS, string][] = [
      [accountId === null ? 'unknownNames' : 'allAccounts', ''],
      ['address', networkOf(address ?? '')],
    ];
    if (accountId !== null) subjects.push(['account', accountId]);
    // Reading all before counting any means that a flood past one limit writes nothing, and uses up no other.
    for (const step of ['wait', 'take'] as const) {
      for (const [limit, subject] of subjects) {
        if ((await this.counters[step](counter(LIMITS[limit], type, limit, subject))) === 0) continue;
        if ((await this.counters.take(counter(1, 'noted', type, limit, subject))) > 0) return undefined;
        return {
          ...draft,
          type: 'entriesOmitted',
          actorId: null,
          userAgent: null,
          details: { of: type, limit },
          accountId: limit === 'account' ? accountId : null,
          address: limit === 'address' && accountId === null ? address : null,
        };
      }
    }
    return draft;
  }
}
