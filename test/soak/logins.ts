import { setTimeout as sleep } from 'node:timers/promises';
import { TOTP } from 'otpauth';
import { cookiesAfter, send } from './requests.js';

const CLIENTS = 4;
const PASSWORD = 'plum orbit tandem 7';
/** With two wrong codes at most in each, an account stays below its limit of guesses. */
const LOGINS_PER_ACCOUNT = 4;
const EXPECTED = new Set([200, 401, 409, 503, 'hung up', 'down']);

/** Clients that give the right password, and then give up, guess, hang up or finish with a recovery code. */
export class Logins {
  readonly answers = {};
  readonly totals = { begun: 0, pending: 0, finished: 0 };
  private readonly members = [];
  /** Sets of cookies that were issued before a right code was sent. */
  private readonly halves = [];

  constructor(
    private readonly instances,
    private readonly checker,
    private readonly random,
  ) {}

  async run(isDone) {
    const client = async () => {
      while (!isDone()) {
        const member = await this.createMember();
        if (!member) continue;
        this.members.push(member);
        for (let made = 0; made < LOGINS_PER_ACCOUNT && !isDone(); made++) await this.logIn(member);
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
  }

  /** Once the faults are over. The store is asked too, as it knows the sessions whose answers were lost. */
  async finish() {
    for (const cookies of this.halves) await this.expectGuest(cookies);
    for (const { id, rightCodesSent } of this.members) {
      const exchange = await this.request('members/sessions', { account: id });
      if (exchange.status !== 200) continue;
      const kept = exchange.body.sessions <= rightCodesSent;
      this.checker.check('noHalfLogin', kept, 'An account has more sessions than right codes were sent.', exchange);
    }
  }

  /** An account with no session, that has a second factor or must set one up. Gives nothing if a fault got in the way. */
  private async createMember() {
    const mustSetUp = this.random.chance(0.2);
    const created = await this.request('members/create', {
      json: { password: PASSWORD, roles: mustSetUp ? ['admin'] : [] },
    });
    if (created.status !== 200) return undefined;
    const { id, username } = created.body;
    const member = { id, login: username, codes: [], spent: [], rightCodesSent: 0 };
    if (mustSetUp) return member;

    const { status, cookies } = await this.request('account/login', { json: { login: username, password: PASSWORD } });
    if (status !== 200) return undefined;
    const setup = await this.request('account/totp/setup', { cookies, json: {} });
    if (setup.status !== 200) return undefined;
    const code = new TOTP({ secret: setup.body.secret }).generate();
    const added = await this.request('account/totp/confirm', { cookies: cookiesAfter(cookies, setup), json: { code } });
    if (added.status !== 200 || (await this.request('members/revoke', { account: id })).status !== 200)
      return undefined;
    return { ...member, codes: added.body.recoveryCodes };
  }

  private async logIn(member) {
    const { random } = this;
    let cookies = [];
    const post = (route, json) => {
      const hangUpAfter = random.chance(0.1) ? random.between(0, 30) : undefined;
      return this.request(`account/${route}`, { cookies, json, hangUpAfter });
    };
    const halfStep = async (route, json) => {
      const exchange = await post(route, json);
      cookies = cookiesAfter(cookies, exchange);
      if (exchange.cookies?.length > 0) this.halves.push(cookies);
      await this.expectGuest(cookies);
      return exchange;
    };

    this.totals.begun++;
    const { code } = await halfStep('login', { login: member.login, password: PASSWORD, remember: random.chance(0.5) });
    if (code?.startsWith('SECOND_FACTOR_')) this.totals.pending++;
    if (cookies.length === 0) return;
    if (member.codes.length === 0) {
      await halfStep('totp/setup', {});
      // No app shows this code, whereas any six digits can be right by chance.
      return void (await halfStep('totp/confirm', { code: 'wrong' }));
    }
    if (random.chance(0.4)) await halfStep('two-factor', { code: 'wrong' });
    if (member.spent.length > 0 && random.chance(0.5))
      await halfStep('two-factor', { code: random.pick(member.spent) });
    if (random.chance(0.4)) return;

    // Without an answer this login may or may not be whole. The id that waited must open nothing either way.
    const right = member.codes.pop();
    member.rightCodesSent++;
    const [last] = await Promise.all([post('two-factor', { code: right }), this.expectGuest(cookies)]);
    await this.expectGuest(cookies);
    if (last.status !== 200) return;
    member.spent.push(right);
    const me = await this.request('members/me', { cookies: cookiesAfter(cookies, last) });
    if (me.status !== 200) return;
    this.totals.finished++;
    this.checker.check('failClosed', me.body.user === member.id, 'A whole login gave no user.', me);
  }

  private async expectGuest(cookies) {
    if (cookies.length === 0) return;
    const me = await this.request('members/me', { cookies });
    if (me.status !== 200) return;
    this.checker.check('noHalfLogin', me.body.user == null, 'A client that gave no right code is a user.', me);
  }

  private async request(op, fields) {
    const exchange = await send(this.random.pick(this.instances.filter(({ ending }) => !ending)), op, fields);
    const { status } = exchange;
    this.answers[status] = (this.answers[status] ?? 0) + 1;
    const problem = 'A step of a login hung, or got an answer that no fault explains.';
    this.checker.check('failClosed', EXPECTED.has(status), problem, exchange);
    if (status === 503) await sleep(50);
    return exchange;
  }
}
