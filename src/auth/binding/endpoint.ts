import type { ServerResponse } from 'node:http';
import { hasCode, messageOf } from '../../errors.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { header, pathOf, queryField, urlOf } from '../../http/context/request-facts.js';
import { chooseSessionId } from '../../http/transport/duplicate-cookies.js';
import type { Engine } from '../../session/engine.js';
import { keyOf, randomToken, sha256 } from '../../session/ids.js';
import type { StoredSession } from '../../session/records/stored-session.js';
import { DeviceCookies } from './device-cookies.js';
import { deviceKeyOf, type DeviceKey, type DeviceKeys } from './device-keys.js';
import { readSignature } from './signatures.js';
import { stamp, timesIn } from './stamps.js';

const ROUTE = 'device-binding';
/** For how long after its login a session takes a key. */
const OFFER_LIFETIME = 120_000;
const CHALLENGE_LIFETIME = 60_000;
/** The app may lengthen a session's idle timeout after its browser has registered. */
const LEAST_PAUSE = 86_400_000;

interface Answer {
  readonly status: number;
  readonly body?: object;
}

/** To this a browser forgets its key. To a 5xx it keeps the key, and tries again with its next request. */
const REFUSED = { status: 401 };

/** The path as a browser has to ask for it. */
export function endpointPath({ runtime }: RequestContext): string {
  const base = runtime.settings.deviceBinding?.basePath ?? runtime.routesPath ?? runtime.globalPrefix;
  return `/${[...base.split('/').filter(Boolean), ROUTE].join('/')}`;
}

/** The standard has these in quotes, and Chromium sends them bare. */
const fieldOf = ({ req }: RequestContext, name: string): string | undefined =>
  header(req, name)?.replace(/^"(.*)"$/, '$1');

/** Where a browser registers its key, and later signs challenges with it. No page calls it, and it needs no cookie. */
export class BindingEndpoint {
  constructor(
    private readonly engine: Engine,
    private readonly keys: DeviceKeys,
  ) {}

  /** Gives `false` for any other request. It goes by the path's end, as a proxy may have stripped the start. */
  serve(context: RequestContext): boolean {
    const { req, res, runtime } = context;
    if (!res || req.method !== 'POST' || !pathOf(req).endsWith(`/${ROUTE}`)) return false;
    const [id, jwt] = [queryField(req, 'id'), fieldOf(context, 'secure-session-response')];
    // One of the app's own paths may end in the same way.
    if (id === undefined && jwt === undefined) return false;
    const answering = id === undefined ? this.register(context, res, jwt ?? '') : this.refresh(context, res, id, jwt);
    void answering
      .catch((error: unknown): Answer => {
        if (hasCode(error, 'SESSION_ENDED')) return REFUSED;
        // The store has reported its own failure.
        if (!hasCode(error, 'STORE_UNAVAILABLE'))
          runtime.logger.error(`A device's key was not checked: ${messageOf(error)}`);
        return { status: 503 };
      })
      .then(({ status, body }) => {
        res.statusCode = status;
        res.setHeader('Cache-Control', 'no-store');
        res.setHeader('Cross-Origin-Resource-Policy', 'same-origin');
        if (body) res.setHeader('Content-Type', 'application/json');
        res.end(body && JSON.stringify(body));
      });
    return true;
  }

  private async register(context: RequestContext, res: ServerResponse, jwt: string): Promise<Answer> {
    const { records, settings, clock, hooks } = this.engine;
    const signed = await readSignature(jwt);
    const [, sessionKey, secret] = /^([\da-f]{64})\.([\w-]{43})$/.exec(signed?.challenge ?? '') ?? [];
    if (!signed || !sessionKey || !secret) return REFUSED;
    const [session, now] = [await this.sessionUnder(sessionKey), Math.floor(clock.now())];
    if (session?.meta.bindingOffer !== sha256(secret) || now - session.meta.createdAt > OFFER_LIFETIME) return REFUSED;
    if (await this.hasOtherSession(context, session)) return REFUSED;

    const id = randomToken(43);
    const binding = { key: deviceKeyOf(id), secret: randomToken(43), since: now };
    const pause = Math.max(session.meta.idleTimeout ?? settings.idleTimeout, LEAST_PAUSE);
    const device = {
      ...binding,
      publicKey: signed.publicKey,
      identifier: identifierFor(context),
      signedAt: now,
      pause,
    };
    await this.keys.add(device);
    // The session comes last, so that one which counts as bound has left nothing unbound.
    await hooks.binding?.(session.meta, binding.key);
    const { meta } = await records.change(session, (current) =>
      current.meta.bindingOffer === sha256(secret)
        ? { meta: { ...current.meta, binding, bindingOffer: undefined }, data: current.data }
        : undefined,
    );
    if (meta.binding?.key !== binding.key) {
      // A parallel registration has won, and our hook may have overwritten what it has bound.
      if (meta.binding) await hooks.binding?.(meta, meta.binding.key);
      return REFUSED;
    }
    new DeviceCookies(context.main.channel).sendProof(res, binding, now);
    return { status: 200, body: instructions(context, id, device) };
  }

  /** The app may have replaced the id since the login. */
  private async sessionUnder(key: string): Promise<StoredSession | undefined> {
    const { live, via } = await this.engine.records.find(key);
    return live ?? (via && this.sessionUnder(via.to));
  }

  /** Of two logins at once the browser keeps one cookie and one key, and they have to belong together. */
  private async hasOtherSession({ main }: RequestContext, { meta }: StoredSession): Promise<boolean> {
    const sent = main.channel.receive();
    const candidates = main.channel.arrival?.candidates;
    const id = candidates ? await chooseSessionId(this.engine, candidates) : sent;
    const held = id === undefined ? undefined : await this.engine.records.find(keyOf(id));
    return held?.live?.meta.userId !== undefined && held.live.meta.handle !== meta.handle;
  }

  private async refresh(context: RequestContext, res: ServerResponse, id: string, jwt?: string): Promise<Answer> {
    const device = await this.keys.find(deviceKeyOf(id));
    const signed = device && jwt ? await readSignature(jwt, device.publicKey) : undefined;
    if (!device || (jwt && !signed)) return REFUSED;
    const now = this.engine.clock.now();
    const [signedAt = -Infinity] = timesIn(device, 'challenge', signed?.challenge ?? '');
    const spend = (current: DeviceKey) => (signedAt > current.signedAt ? { signedAt } : undefined);
    if (now - signedAt < CHALLENGE_LIFETIME && (await this.keys.change(device, spend))) {
      new DeviceCookies(context.main.channel).sendProof(res, device, signedAt);
      return { status: 200 };
    }
    // The instance that took the last signature may have a clock that is ahead.
    const challenge = stamp(device, 'challenge', Math.max(now, device.signedAt + 1));
    res.setHeader('Secure-Session-Challenge', `"${challenge}";id="${device.identifier}"`);
    return { status: 403 };
  }
}

/** It is the same at each login, so that a new key takes the place of the browser's last one for this app. */
function identifierFor({ req, runtime, main }: RequestContext): string {
  const { namespace, deviceBinding } = runtime.settings;
  const place = deviceBinding?.site ?? header(req, 'x-forwarded-host') ?? urlOf(req)?.host;
  return sha256(JSON.stringify([place, namespace, main.channel.names.cookie])).slice(0, 32);
}

function instructions(context: RequestContext, id: string, { identifier }: DeviceKey): object {
  const site = context.runtime.settings.deviceBinding?.site;
  return {
    session_identifier: identifier,
    refresh_url: `${endpointPath(context)}?id=${id}`,
    scope: { origin: site, include_site: site !== undefined },
    credentials: [new DeviceCookies(context.main.channel).credential],
    // Someone who follows a link from another site would otherwise arrive as a guest.
    allowed_refresh_initiators: ['*'],
  };
}
