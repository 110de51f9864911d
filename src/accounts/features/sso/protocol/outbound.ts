import { Inject, Injectable, Logger } from '@nestjs/common';
import { MAX_TEXT } from '../../../core/input/fields.js';
import { BarredAddress, fetchPublic, isAllowedUrl } from '../../../core/network/public-fetch.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { describeFailure } from '../../providers/protocol/explanation.js';
import { type Fetch, causesOf, fetchWithin } from '../../providers/protocol/provider-fetch.js';
import { SsoProblem } from '../answer.js';

const TIMEOUT = 5_000;
const MAX_AT_ONCE = 100;

/** Every call to an address that an organization has supplied. */
@Injectable()
export class Outbound {
  private readonly running = new Map<string, number>();
  private hasNamedOption = false;

  constructor(@Inject(SETTINGS) private readonly settings: AccountSettings) {}

  /** Also for one that only a browser is sent to. */
  allows(url: unknown): boolean {
    return typeof url === 'string' && url.length <= MAX_TEXT && isAllowedUrl(url, this.settings.allowPrivateAddresses);
  }

  /** An owner's refusal names no option, so a developer with a provider on their own machine learns of it here. */
  warnIfPrivate({ problem }: SsoProblem, url: string): void {
    const isPrivate = problem === 'privateAddress' || (isAllowedUrl(url, true) && !isAllowedUrl(url, false));
    if (!isPrivate || this.settings.allowPrivateAddresses || this.hasNamedOption) return;
    this.hasNamedOption = true;
    new Logger('Latchkey').warn(
      'An identity provider was refused, as its address is not public. In development and tests, set "allowPrivateAddresses: true". In production that would let every owner make this server call your internal network.',
    );
  }

  /** A provider that hangs holds up only so many calls, and only those of its own organization. */
  fetchFor(organizationId: string): Fetch {
    const send = fetchPublic(this.settings.allowPrivateAddresses);
    const count = (change: number): number => {
      const total = (this.running.get(organizationId) ?? 0) + change;
      if (total > 0) this.running.set(organizationId, total);
      else this.running.delete(organizationId);
      return total;
    };
    return fetchWithin(TIMEOUT, async (url, init) => {
      try {
        if (count(1) > MAX_AT_ONCE) throw new Error('too many calls wait for it');
        return await send(url, init);
      } finally {
        count(-1);
      }
    });
  }
}

/** For a call that got no usable answer. */
export function problemOfCall(error: unknown): SsoProblem {
  const isBarred = (causesOf(error) as unknown[]).some((cause) => cause instanceof BarredAddress);
  return new SsoProblem(isBarred ? 'privateAddress' : 'unreachable', describeFailure(error).told);
}
