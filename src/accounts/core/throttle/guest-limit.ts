import { Inject, Injectable } from '@nestjs/common';
import { Clock, SessionRequest, Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import type { Route } from '../web/route.js';
import { clientIp, networkOf } from './client-ip.js';
import { Throttle } from './throttle.js';

/** Whoever has more IP addresses than this is not held by a limit for each. */
const MAX_CLIENTS = 100_000;
const DRAFT_SHARE = 0.02;

/**
 * Bounds what the guests at one IP address can have stored, whatever the route. Each instance counts in its own memory,
 * so that a page costs no further query, and a flood none at all.
 */
@Injectable()
export class GuestLimit {
  private readonly counts = new Map<string, number>();
  private windowEnd = 0;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
    private readonly throttle: Throttle,
    private readonly clock: Clock,
  ) {}

  /** Counts or refuses a guest's request that may store something. Call it once the session is loaded. */
  admit({ method, input, alwaysRedirects, skipCsrf }: Route, request: SessionRequest): void {
    // Another site's server sends such posts for all of its users, and proves each.
    if (skipCsrf || request.principal) return;
    const isPlainPage = method === 'GET' && !input && !alwaysRedirects;
    if (isPlainPage && !this.needsSessionForForms(request)) return;
    const wait = this.take();
    if (wait > 0) throw this.throttle.refuse({ name: 'guestsPerAddress' }, wait);
  }

  /** For the page of an error, which any request can end in, even one that `admit()` has refused. */
  admitsForms(request: SessionRequest): boolean {
    return !this.needsSessionForForms(request) || request.enter(() => this.take()) === 0;
  }

  /** A refused form's input is far larger than anything else that a guest can have stored. */
  admitsDraft(request: SessionRequest): boolean {
    return request.principal !== undefined || this.take('drafts', DRAFT_SHARE) === 0;
  }

  private needsSessionForForms({ meta }: SessionRequest): boolean {
    return this.sessions.settings.csrf?.token === true && !meta;
  }

  /** Gives 0 if the request was counted, and otherwise the milliseconds until there is room. */
  private take(what = 'requests', share = 1): number {
    const rule = this.settings.throttle?.guestsPerAddress;
    if (!rule) return 0;
    const now = this.clock.now();
    if (now >= this.windowEnd || this.counts.size >= MAX_CLIENTS) {
      this.counts.clear();
      this.windowEnd = now + rule.window;
    }
    const key = `${what} ${networkOf(clientIp())}`;
    const count = this.counts.get(key) ?? 0;
    if (count >= rule.limit * share) return this.windowEnd - now;
    this.counts.set(key, count + 1);
    return 0;
  }
}
