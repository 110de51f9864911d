import type { ServerResponse } from 'node:http';
import { addCookie } from '../../http/response/response-headers.js';
import { isSecure } from '../../http/transport/cookie-params.js';
import type { SessionChannel } from '../../http/transport/session-channel.js';
import type { Binding } from '../../session/records/stored-session.js';
import { stamp, timesIn } from './stamps.js';

/** For how long a signature of the device lets its cookies in. */
export const PROOF_LIFETIME = 600_000;
/** The browser signs again before its proof runs out. Chromium signs at most six times in nine minutes. */
const TIMER_LIFETIME = 480_000;
/** For how long a signature that was demanded for one risky step also serves the next. */
const DEMAND_LIFETIME = 120_000;
/** A browser signs only once for a request and its redirects, so one that has just done so cannot meet a demand. */
const JUST_NOW = 10_000;

const [PROOF, TIMER, DEMAND] = ['binding', 'binding_timer', 'binding_demand'];

/**
 * The proof says when the device last signed. The timer holds nothing: the browser signs again once it is gone. They are
 * apart, so that a browser which is asked to sign early, and cannot, keeps the proof that it has.
 */
export class DeviceCookies {
  constructor(private readonly channel: SessionChannel) {}

  /** The time in the request's proof, or `-Infinity` if it has none. */
  provenAt(binding: Binding): number {
    return Math.max(...this.channel.cookiesBeside(PROOF).flatMap((it) => timesIn(binding, 'proof', it)));
  }

  /** The registration counts as a signature, as the requests that follow a login leave before it is answered. */
  signedAt(binding: Binding): number {
    return Math.max(binding.since, this.provenAt(binding));
  }

  /** Whether the device has signed for this very request, or since a demand that is still open. */
  hasFreshSignature(binding: Binding, now: number): boolean {
    const signedAt = this.signedAt(binding);
    if (signedAt > binding.since && now - signedAt < JUST_NOW) return true;
    return this.channel.cookiesBeside(DEMAND).some((it) => {
      const [madeAt = -Infinity, signedBefore = Infinity] = timesIn(binding, 'demand', it);
      return now - madeAt < DEMAND_LIFETIME && signedAt > signedBefore;
    });
  }

  sendProof(res: ServerResponse, binding: Binding, signedAt: number): void {
    addCookie(res, this.channel.lineBeside(PROOF, stamp(binding, 'proof', signedAt), PROOF_LIFETIME));
    addCookie(res, this.channel.lineBeside(TIMER, String(signedAt), TIMER_LIFETIME));
  }

  sendDemand(res: ServerResponse, binding: Binding, now: number): void {
    // It goes by the proof where it can, as instances' clocks differ. Without one, only a later signature will do.
    const provenAt = this.provenAt(binding);
    const signedBefore = Number.isFinite(provenAt) ? provenAt : now;
    addCookie(res, this.channel.lineBeside(DEMAND, stamp(binding, 'demand', now, signedBefore), DEMAND_LIFETIME));
    addCookie(res, this.channel.lineBeside(TIMER, '', 0));
  }

  /** The timer as the standard describes a cookie. It must match what is sent, or the browser would sign for every request. */
  get credential(): object {
    const { channel } = this;
    const { path, domain, sameSite } = channel.defaults;
    const name = channel.nameBeside(TIMER);
    const isSent = isSecure(name, channel.defaults, channel.https);
    const attributes = [
      `Path=${path}`,
      domain && `Domain=${domain}`,
      'HttpOnly',
      isSent && 'Secure',
      `SameSite=${sameSite}`,
    ];
    return { type: 'cookie', name, attributes: attributes.filter(Boolean).join('; ') };
  }
}
