import { setTimeout as sleep } from 'node:timers/promises';
import { ENDINGS, ID_CHANGES } from './checker.js';
import { send } from './requests.js';

const CLIENTS = 24;
const SESSIONS = 12;
/** A session with this many requests is ended, which keeps its ledger short. */
const LONGEST_LIFE = 150;
const WEIGHTS = {
  read: 20,
  poll: 10,
  write: 30,
  'write-and-reply': 8,
  'write-and-throw': 8,
  'write-locked': 8,
  regenerate: 2,
  'regenerate-shared': 1,
  login: 2,
  logout: 1,
  revoke: 1,
  plain: 4,
  anonymous: 5,
};
const OPS = Object.entries(WEIGHTS).flatMap(([op, weight]) => Array(weight).fill(op));

/** Clients that share a few sessions, and send each request to any instance that is up. */
export class Traffic {
  sent = 0;
  readonly answers = {};
  readonly totals = { sessions: 0, acknowledgedWrites: 0, idsLostWithTheirAnswer: 0 };
  private readonly places = [];
  private readonly retired = [];
  private tokens = 0;

  constructor(
    private readonly instances,
    private readonly checker,
    private readonly random,
    private readonly canRevoke = true,
  ) {}

  /** Sends requests until `isDone()`. */
  async run(isDone) {
    const client = async () => {
      while (!isDone()) await this.step();
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
  }

  /** Once the faults are over: looks at each session again under each id that it ever had, and judges it. */
  async finish() {
    const lives = [...this.retired, ...this.places.filter((life) => life?.ids.length > 0)];
    const client = async () => {
      for (let life; (life = lives.pop());) {
        const looks = [];
        for (const id of life.ids) looks.push(await this.request(life, 'poll', { id }));
        if (life.unsure && !life.ending && looks.at(-1).status === 410) this.totals.idsLostWithTheirAnswer++;
        this.checker.checkLife(life.history);
      }
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
  }

  private async step() {
    const { random } = this;
    const place = random.between(0, SESSIONS - 1);
    const life = this.places[place];
    if (!life) return this.open(place);
    if (life.ids.length === 0) return sleep(2);
    const op = this.allowed(life, life.history.length > LONGEST_LIFE ? random.pick(ENDINGS) : random.pick(OPS));
    if (op === 'anonymous') return this.request(undefined, 'read');

    const changesId = ID_CHANGES.includes(op);
    const ends = ENDINGS.includes(op);
    const old = !changesId && !ends && random.chance(0.05);
    const query = op === 'revoke' ? {} : { id: old ? random.pick(life.ids) : life.ids.at(-1) };
    if (changesId || op.startsWith('write')) query.token = `t${++this.tokens}`;
    if (random.chance(0.2)) query.pause = random.between(1, 20);
    if (op.startsWith('write') && random.chance(0.02)) query.hangUpAfter = random.between(0, 10);
    life.changing ||= changesId;
    life.ending ||= ends;

    const { status, cookie } = await this.request(life, op, query);
    if (changesId) {
      if (cookie) life.ids.push(cookie);
      life.signedIn ||= op === 'login' && status === 200;
      life.changing = life.unsure = status !== 200;
    }
    if ((ends || life.unsure) && this.places[place] === life) {
      this.places[place] = undefined;
      this.retired.push(life);
    }
  }

  /** One change of id at a time and one login, so that a session has one line of ids and one user. */
  private allowed(life, op) {
    if (op === 'revoke' && !(life.signedIn && this.canRevoke)) return 'logout';
    if (ID_CHANGES.includes(op) && life.changing) return 'write';
    return op === 'login' && life.signedIn ? 'regenerate' : op;
  }

  private async open(place) {
    const life = (this.places[place] = { name: `life${++this.tokens}`, ids: [], history: [] });
    const { cookie } = await this.request(life, 'open');
    if (!cookie) return void (this.places[place] = undefined);
    life.ids.push(cookie);
    this.totals.sessions++;
  }

  private async request(life, op, query = {}) {
    const up = this.instances.filter(({ ending }) => !ending);
    this.sent++;
    const exchange = await send(this.random.pick(up), op, { life: life?.name ?? 'none', ...query });
    life?.history.push(exchange);
    this.checker.checkRequest(exchange);
    const { status, token } = exchange;
    this.answers[status] = (this.answers[status] ?? 0) + 1;
    if (token && status === 200) this.totals.acknowledgedWrites++;
    // Or a refusal, which is quick, would use up the run.
    if (status === 503) await sleep(50);
    return exchange;
  }
}
