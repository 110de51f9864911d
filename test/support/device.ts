import { createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';
import { Client } from './client.js';

/** What a proxy that ends TLS passes on from a browser. */
export const OVER_HTTPS = { 'x-forwarded-proto': 'https', 'sec-fetch-site': 'same-origin' };

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** A key that stays on its device. */
export class DeviceKey {
  private readonly pair;

  constructor(readonly alg = 'ES256') {
    this.pair =
      alg === 'ES256'
        ? generateKeyPairSync('ec', { namedCurve: 'P-256' })
        : generateKeyPairSync('rsa', { modulusLength: 2048 });
  }

  /** The request header that answers a challenge. `header` is added to the JWT's. */
  answer(challenge, header = {}) {
    const signed = `${encode({ alg: this.alg, typ: 'dbsc+jwt', ...header })}.${encode({ jti: challenge })}`;
    const signature = sign('sha256', Buffer.from(signed), { key: this.pair.privateKey, dsaEncoding: 'ieee-p1363' });
    return { 'secure-session-response': `${signed}.${signature.toString('base64url')}` };
  }

  /** The same with the public key, as a registration needs it. */
  introduce(challenge, header = {}) {
    return this.answer(challenge, { jwk: this.pair.publicKey.export({ format: 'jwk' }), ...header });
  }
}

/** The `path` and the `challenge` with which a response asks for a key, if it does. */
export function offerIn({ headers }) {
  return /;path="(?<path>[^"]+)";challenge="(?<challenge>[^"]+)"/.exec(headers['secure-session-registration'])?.groups;
}

export const challengeIn = ({ headers }) => /^"([^"]+)"/.exec(headers['secure-session-challenge'])?.[1];

/**
 * A client that does Device Bound Session Credentials as Chromium does. It registers a key when it is asked to, signs
 * before a request once its timer cookie has gone, and follows a 307. Its `copy()` has the cookies and no key.
 */
export class Device extends Client {
  /** Shared with `at()`. `instructions` is the answer to the registration, and `canSign` is for the test to change. */
  state = { key: undefined, instructions: undefined, timerEndsAt: 0, canSign: true, signatures: 0 };

  /** `now` gives the time by which the timer cookie expires. */
  constructor(
    url,
    headers = {},
    private readonly options: { now?: () => number; alg?: string } = {},
  ) {
    super(url, { ...OVER_HTTPS, ...headers });
  }

  at(url: string) {
    return Object.assign(new Device(url, this.headers, this.options), { cookies: this.cookies, state: this.state });
  }

  async open(method, path, body?, headers = {}) {
    const { instructions, timerEndsAt } = this.state;
    if (instructions && (!this.cookies.has(this.timerName) || this.now() >= timerEndsAt)) await this.refresh();
    const response = await super.open(method, path, body, headers);
    const offer = offerIn(response);
    if (offer) await this.register(offer);
    if (response.statusCode !== 307) return response;
    response.resume();
    return this.open(method, response.headers.location, body, headers);
  }

  /** Gives the endpoint's answer, or nothing if the device cannot sign. */
  async register({ path, challenge }) {
    if (!this.state.canSign) return undefined;
    const key = new DeviceKey(this.options.alg);
    const answer = await this.call(path, key.introduce(challenge));
    if (answer.status !== 200) return answer;
    Object.assign(this.state, { key, instructions: answer.body });
    this.noteTimer(answer);
    return answer;
  }

  /** Gives the endpoint's last answer. A refusal makes the device forget its key, and a 5xx does not. */
  async refresh() {
    const { state } = this;
    const { key, instructions } = state;
    let answer = await this.call(instructions.refresh_url);
    for (let tries = 0; answer.status === 403 && state.canSign && tries < 2; tries++) {
      state.signatures++;
      answer = await this.call(instructions.refresh_url, key.answer(challengeIn(answer)));
    }
    if (answer.status === 200) this.noteTimer(answer);
    else if (answer.status !== 403 && answer.status < 500) state.key = state.instructions = undefined;
    return answer;
  }

  private get timerName() {
    return this.state.instructions.credentials[0].name;
  }

  private now() {
    return (this.options.now ?? Date.now)();
  }

  private call(path, headers = {}) {
    return super.at(this.url).post(path, undefined, headers);
  }

  private noteTimer({ setCookies }) {
    const { maxAge = 0 } = setCookies.find(({ name }) => name === this.timerName) ?? {};
    this.state.timerEndsAt = this.now() + maxAge * 1000;
  }
}

/** The device of a fixture: its `cookies`, its `privateKey` as a JWK, and the `instructions` of its registration. */
export function storedDevice(url, { cookies, privateKey, instructions }, now = Date.now) {
  const device = Object.assign(new Device(url, {}, { now }), { cookies: new Map(Object.entries(cookies)) });
  const pair = { privateKey: createPrivateKey({ key: privateKey, format: 'jwk' }) };
  Object.assign(device.state, { key: Object.assign(new DeviceKey(), { pair }), instructions });
  return device;
}
