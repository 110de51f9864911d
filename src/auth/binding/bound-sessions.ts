import { PerRequest } from '../../http/context/per-request.js';
import type { RequestContext } from '../../http/context/request-context.js';
import { header, localPath, queryField } from '../../http/context/request-facts.js';
import type { DeviceBinding } from '../../http/context/runtime-of.js';
import type { Engine } from '../../session/engine.js';
import { randomToken, sha256 } from '../../session/ids.js';
import type { Binding, SessionMeta } from '../../session/records/stored-session.js';
import { publicTarget } from '../redirects.js';
import { DeviceCookies, PROOF_LIFETIME } from './device-cookies.js';
import { BindingEndpoint, endpointPath } from './endpoint.js';
import { DeviceKeys } from './device-keys.js';
import { ALGORITHMS } from './signatures.js';

/** A socket is closed before its proof runs out, so that no message of it is refused. */
const SOCKET_MARGIN = 30_000;
/** In the query of a request that has been sent back for a signature, so that this happens only once. */
const SENT_BACK = '_signed';

/** Device Bound Session Credentials: a bound session opens only while its browser goes on signing. */
export class BoundSessions implements DeviceBinding<RequestContext> {
  private readonly keys: DeviceKeys;
  private readonly endpoint: BindingEndpoint;
  /** The binding that a request has come with and proven. It outlasts that session, as an app may log out before a login. */
  private readonly proven = new PerRequest<Binding>();
  private readonly offered = new PerRequest<string>();

  constructor(private readonly engine: Engine) {
    this.keys = new DeviceKeys(engine);
    this.endpoint = new BindingEndpoint(engine, this.keys);
  }

  serve(context: RequestContext): boolean {
    return this.endpoint.serve(context);
  }

  admit(context: RequestContext): void {
    const { state, channel } = context.main;
    const binding = state.stored?.meta.binding;
    // The session stays stored, or a copy could log its owner out.
    if (binding && !this.prove(context, binding, new DeviceCookies(channel).signedAt(binding))) state.switchToEmpty();
  }

  async admitByKey(context: RequestContext, key: string): Promise<boolean | undefined> {
    const device = await this.keys.find(key);
    if (!device) return undefined;
    const binding = { key, secret: device.secret, since: device.since };
    // Here a recent registration is not enough, as another login may have replaced the browser's key since.
    return this.prove(context, binding, new DeviceCookies(context.main.channel).provenAt(binding));
  }

  bindingOf(context: RequestContext): Binding | undefined {
    return this.proven.get(context);
  }

  offer(context: RequestContext, secret = randomToken(43)): SessionMeta['bindingOffer'] {
    const { channel, state } = context.main;
    if (!channel.https || !channel.answersByCookie) return undefined;
    this.offered.set(context, secret);
    context.beforeHead.push((res) => {
      if (state.stored?.meta.bindingOffer !== sha256(secret) || state.hasReplacedId) return;
      // It names the session, as the registration comes without cookies after a login at another site.
      const challenge = `${state.stored.key}.${secret}`;
      const offer = `(${ALGORITHMS.join(' ')});path="${endpointPath(context)}";challenge="${challenge}"`;
      res.setHeader('Secure-Session-Registration', offer);
    });
    return sha256(secret);
  }

  offerIn(context: RequestContext): string | undefined {
    return this.offered.get(context);
  }

  async keep(key: string, pause: number): Promise<void> {
    const device = await this.keys.find(key);
    if (device) await this.keys.change(device, (current) => (current.pause < pause ? { pause } : undefined));
  }

  demandSignature(context: RequestContext, mayRedirect: boolean): 307 | 403 | undefined {
    const { req, res, headSent, main } = context;
    const binding = main.state.stored?.meta.binding;
    const cookies = new DeviceCookies(main.channel);
    const now = this.engine.clock.now();
    if (!binding || cookies.hasFreshSignature(binding, now)) return undefined;
    context.beforeHead.push((head) => cookies.sendDemand(head, binding, now));
    const target = localPath(publicTarget(context));
    const isFirstTry = queryField(req, SENT_BACK) === undefined && header(req, 'sec-fetch-site') !== undefined;
    if (!mayRedirect || !isFirstTry || !res || headSent || !target) return 403;
    // The browser signs before it follows, and then repeats the request with its body.
    res.setHeader('Location', `${target}${target.includes('?') ? '&' : '?'}${SENT_BACK}=1`);
    return 307;
  }

  private prove(context: RequestContext, binding: Binding, signedAt: number): boolean {
    const age = this.engine.clock.now() - signedAt;
    const isProven = age < PROOF_LIFETIME - (context.isOnlyChecking ? SOCKET_MARGIN : 0);
    if (isProven) this.proven.set(context, binding);
    else context.lacksDeviceProof = true;
    return isProven;
  }
}
