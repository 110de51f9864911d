import { setTimeout as sleep } from 'node:timers/promises';
import { DeviceKey, OVER_HTTPS } from '../support/device.js';
import { cookiesAfter, send } from './requests.js';

const CLIENTS = 4;
const PROOF_LIFETIME = 600_000;
/** Together they stay within the idle timeout, as a fault may keep a session from being touched. */
const ROUNDS = 2;
const PATIENCE = 30_000;
const NO_ANSWER = new Set([409, 503, 'hung up', 'down']);
const EXPECTED = new Set([200, 401, 403, 410, ...NO_ANSWER]);

const isId = (pair) => pair.startsWith('__Host-sid=');

/** Browsers that log in over HTTPS, register a key and sign with it, each with a thief who has its earlier cookies. */
export class Devices {
  readonly answers = {};
  readonly totals = { logins: 0, registered: 0, signatures: 0, copiesTried: 0 };
  private lives = 0;

  constructor(
    private readonly instances,
    private readonly checker,
    private readonly random,
  ) {}

  async run(isDone) {
    const client = async () => {
      while (!isDone()) {
        const device = await this.register();
        for (let round = 0; device && round < ROUNDS; round++) if (!(await this.liveOn(device))) break;
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
  }

  /** Gives nothing if a fault got in the way. `ahead` is how far the device's time is past the real one. */
  private async register() {
    const device = { life: `device${++this.lives}`, cookies: [], key: new DeviceKey(), ahead: 0 };
    if ((await this.request(device, 'open')).status !== 200) return undefined;
    const login = await this.request(device, 'login', { token: 'login' });
    if (login.status !== 200) return undefined;
    this.totals.logins++;
    const { offer } = login;
    this.checker.check('boundToDevice', offer !== undefined, 'A login asked for no key.', login);
    if (!offer) return undefined;
    const answer = await this.request(device, offer.path.slice(1), { headers: device.key.introduce(offer.challenge) });
    this.checker.check('boundToDevice', answer.status !== 401, 'A key was refused that was asked for.', answer);
    if (answer.status !== 200) return undefined;
    this.totals.registered++;
    return Object.assign(device, { refreshUrl: answer.body.refresh_url.slice(1) });
  }

  /** Lets the proof run out. Gives `false` if the device cannot go on, as after an id that was lost with its answer. */
  private async liveOn(device) {
    const { random, checker } = this;
    const stolen = device.cookies.filter((pair) => !isId(pair));
    const change = random.pick([undefined, 'regenerate', 'login']);
    if (change && (await this.request(device, change, { token: change })).status !== 200) return false;

    device.ahead += PROOF_LIFETIME;
    // It has the newest id, with the proof that has run out or with none.
    const copy = () => ({
      ...device,
      cookies: [...device.cookies.filter(isId), ...(random.chance(0.7) ? stolen : [])],
    });
    const [signed] = await Promise.all([this.untilAnswered(() => this.sign(device)), this.tryCopy(copy())]);
    checker.check('boundToDevice', signed.status === 200, 'A device that had registered got no new proof.', signed);
    if (signed.status !== 200) return false;
    this.totals.signatures++;
    await this.tryCopy(copy());
    const read = await this.untilAnswered(() => this.request(device, 'read'));
    checker.check('boundToDevice', read.seen !== undefined, 'A device that had signed was locked out.', read);
    return read.seen !== undefined;
  }

  private async sign(device) {
    const asked = await this.request(device, device.refreshUrl);
    if (asked.status !== 403) return asked;
    const hangUpAfter = this.random.chance(0.1) ? this.random.between(0, 10) : undefined;
    return this.request(device, device.refreshUrl, { headers: device.key.answer(asked.challenge), hangUpAfter });
  }

  private async tryCopy(copy) {
    const exchange = await this.request(copy, this.random.pick(['read', 'write', 'logout']), { token: 'stolen' });
    if (NO_ANSWER.has(exchange.status)) return;
    this.totals.copiesTried++;
    this.checker.check('boundToDevice', !exchange.seen, 'A copy opened the session without a proof.', exchange);
  }

  /** A 403 is a new challenge, as after a signature that was stored although its answer was lost. */
  private async untilAnswered(attempt) {
    for (const deadline = Date.now() + PATIENCE; ; await sleep(20)) {
      const exchange = await attempt();
      if (!(NO_ANSWER.has(exchange.status) || exchange.status === 403) || Date.now() > deadline) return exchange;
    }
  }

  private async request(device, op, { headers = {}, ...fields } = {}) {
    const { life, cookies, ahead } = device;
    const instance = this.random.pick(this.instances.filter(({ ending }) => !ending));
    const all = { ...OVER_HTTPS, 'x-clock-ahead': ahead, ...headers };
    const exchange = await send(instance, op, { life, cookies, headers: all, ...fields });
    device.cookies = cookiesAfter(cookies, exchange);
    const { status } = exchange;
    this.answers[status] = (this.answers[status] ?? 0) + 1;
    const problem = "A device's request hung, or got an answer that no fault explains.";
    this.checker.check('failClosed', EXPECTED.has(status), problem, exchange);
    if (status === 503) await sleep(50);
    return exchange;
  }
}
