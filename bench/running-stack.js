import { fork } from 'node:child_process';
import { on, once } from 'node:events';
import { resolve } from 'node:path';
import { bearersOf } from './app/bearers.js';
import { teamOf } from './app/teams.js';
import { startDurableRedis } from './durability.js';
import { openConnection, requestText, runLoad } from './load.js';
import { createDatabase, createRedisSpace } from './servers.js';

const FOR_MEMBERS = ['user', 'team', 'key', 'token'];

const running = new Set();

export const stopAll = () => Promise.all([...running].map((stack) => stack.stop()));

const inTurn = (cookies) => ({ numberAt: (at) => at % cookies.length, cookieOf: (n) => cookies[n] });

/** One stack's app in a process of its own, with its visitors. */
export class RunningStack {
  cookies = [];
  /** Those of signed-in visitors. */
  memberCookies = [];
  /** What each of these sends to the routes `key` and `token` in place of a cookie. */
  bearers = [];
  acknowledged = 0;
  asked = 0;
  spaces = [];

  /** `relay` may give the app other addresses for its stores. */
  static async start(stack, { sessions = 500, bytes = 0, nodeFlags = [], relay } = {}) {
    const started = Object.assign(new RunningStack(), stack);
    running.add(started);
    await started.boot(nodeFlags, relay);
    const query = bytes ? `?bytes=${bytes}` : '';
    if (stack.routes.includes('write')) started.cookies = await started.visit(sessions, (n) => `/open/${n}${query}`);
    if (stack.routes.some((route) => FOR_MEMBERS.includes(route)))
      started.memberCookies = await started.visit(sessions, (n) => `/join/${n}`);
    if (stack.routes.includes('token'))
      for (const cookie of started.memberCookies) started.bearers.push(await bearersOf(started.port, cookie));
    return started;
  }

  /** Every answer is checked: a read must give the name of that very visitor. `visitors` replaces the stack's own. */
  async measure(
    route,
    { visitors = inTurn(FOR_MEMBERS.includes(route) ? this.memberCookies : this.cookies), ...load },
  ) {
    const pathAt = (at) => (route === 'team' ? `/team/${teamOf(visitors.numberAt(at))}` : `/${route}`);
    const request = (at) => {
      const n = visitors.numberAt(at);
      const bearer = this.bearers[n]?.[route];
      if (bearer) return requestText('GET', pathAt(at), `Bearer ${bearer}`, 'Authorization');
      return requestText(route === 'write' ? 'POST' : 'GET', pathAt(at), visitors.cookieOf(n));
    };
    const check = ({ status, body }, at) => {
      const right =
        route === 'write'
          ? status === 201 && Number(body) > 0
          : status === 200 && body === `visitor-${visitors.numberAt(at)}`;
      if (!right) throw new Error(`${this.name} gave a wrong answer on /${route}: ${status} ${body}`);
    };
    const before = await this.ask('status');
    const result = await runLoad({ port: this.port, request, check, connections: 32, ...load });
    const { storeCalls, cpu, rss } = await this.ask('status');
    if (route === 'write') this.acknowledged += result.sent;
    const calls = (storeCalls - before.storeCalls) / result.sent;
    return { ...result, rss, calls, cpu: (cpu - before.cpu) / result.sent };
  }

  /** Compares the stored counters with the increments that were answered. Gives the number lost. */
  async checkCounters() {
    let stored = 0;
    await this.forEachVisitor(this.cookies.length, async (connection, n) => {
      const { body } = await connection.send(requestText('POST', '/write', this.cookies[n]));
      stored += Number(body);
    });
    const lost = (this.acknowledged += this.cookies.length) - stored;
    if (lost !== 0 && !this.mayLoseWrites) throw new Error(`${this.name} stored ${stored} of ${this.acknowledged}.`);
    return lost;
  }

  ask(command) {
    const id = ++this.asked;
    this.child.send({ id, command });
    return this.answerTo(id);
  }

  async stop() {
    running.delete(this);
    if (this.child?.connected) this.child.disconnect();
    await this.exited;
    for (const space of this.spaces.splice(0)) await space.drop();
  }

  async boot(nodeFlags, relay) {
    if (this.database) this.spaces.push(await createDatabase(this.database));
    if (this.redis) this.spaces.push(this.redis === 'durable' ? await startDurableRedis() : createRedisSpace());
    this.config = Object.assign({ ...this.app }, ...this.spaces.map(({ config }) => config));
    const appConfig = relay ? await relay(this.config) : this.config;
    const main = this.checkout ? resolve(this.checkout, 'bench/app/main.js') : new URL('app/main.js', import.meta.url);
    this.child = fork(main, [JSON.stringify(appConfig)], {
      execArgv: ['--expose-gc', ...nodeFlags],
      env: { ...process.env, NODE_ENV: 'production' },
    });
    this.exited = once(this.child, 'exit');
    this.port = await this.answerTo(0);
  }

  answerTo(id) {
    const died = this.exited.then(() => Promise.reject(new Error(`The app of ${this.name} has stopped.`)));
    const answered = (async () => {
      for await (const [message] of on(this.child, 'message')) if (message.id === id) return message.answer;
    })();
    return Promise.race([answered, died]);
  }

  /** Gives each visitor's cookies. */
  async visit(count, pathOf) {
    const cookies = [];
    await this.forEachVisitor(count, async (connection, n) => {
      const { status, head, body } = await connection.send(requestText('POST', pathOf(n)));
      if (status !== 201) throw new Error(`${this.name} opened no session: ${status} ${body}`);
      cookies[n] = [...head.matchAll(/set-cookie: ([^;\r]+)/gi)].map((match) => match[1]).join('; ');
    });
    return cookies;
  }

  async forEachVisitor(count, visit) {
    let next = 0;
    const visitSome = async () => {
      const connection = await openConnection(this.port);
      while (next < count) await visit(connection, next++);
      connection.close();
    };
    await Promise.all(Array.from({ length: 4 }, visitSome));
  }
}
