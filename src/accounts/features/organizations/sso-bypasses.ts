import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { toPublic } from '../../core/account/account.js';
import { Clock, SessionRequest } from '../../core/session-port.js';
import { type Membership, summarize } from './organization.js';
import { evidenceOf, skipsSso } from './policy.js';

const HOUR = 3_600_000;
const MAX_KNOWN = 10_000;

/** Puts it into the log when an owner enters without the single sign-on that the policy requires. */
@Injectable()
export class SsoBypasses {
  /** Each instance records a session once an hour. */
  private readonly recorded = new Map<string, Promise<void>>();
  private forgetsAt = 0;

  constructor(
    private readonly events: AccountEvents,
    private readonly clock: Clock,
  ) {}

  /** An entry that cannot be recorded is refused. Call it once the policy has let the request in. */
  note(request: SessionRequest, { organization }: Membership): Promise<void> | undefined {
    const { loadedAccount: account, meta } = request;
    if (!organization.policy.requireSso || !account || !skipsSso(organization, evidenceOf(request))) return undefined;
    if (this.clock.now() >= this.forgetsAt || this.recorded.size >= MAX_KNOWN) {
      this.recorded.clear();
      this.forgetsAt = this.clock.now() + HOUR;
    }
    const key = `${organization.id} ${meta?.handle ?? ''}`;
    const recording =
      this.recorded.get(key) ??
      this.events.report('ssoBypassed', { organization: summarize(organization), account: toPublic(account) });
    this.recorded.set(key, recording);
    return recording.catch((error: unknown) => {
      this.recorded.delete(key);
      throw error;
    });
  }
}
