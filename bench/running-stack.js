import { fork } from 'node:child_process';
import { once } from 'node:events';
import { openConnection, requestText, runLoad } from './load.js';
import { createDatabase, createRedisSpace } from './servers.js';

const running = new Set();

export const stopAll = () => Promise.all([...running].map((stack) => stack.stop()));

/** One stack's app in a process of its own, with its visitors. */
export class RunningStack {
  cookies = [];
  acknowledged = 0;
  spaces = [];

  static async start(stack, { sessions = 500, bytes = 0, nodeFlags = [] } = {}) {
    const started = Object.assign(new RunningStack(), stack);
    running.add(started);
    await started.boot(nodeFlags);
    await started.forEachVisitor(sessions, async (connection, n) => {
      const { status, head, body } = await connection.send(
        requestText('POST', `/open/${n}${bytes ? `?bytes=${bytes}` : ''}`),
      );
      if (status !== 201) throw new Error(`${stack.name} opened no session: ${status} ${body}`);
      started.cookies.push([...head.matchAll(/set-cookie: ([^;\r]+)/gi)].map((match) => match[1]).join('; '));
    });
    return started;
  }

  /** Every answer is checked: a read must give the name of that very visitor. */
  async measure(route, load) {
    const requests = this.cookies.map((cookie) => requestText(route === 'write' ? 'POST' : 'GET', `/${route}`, cookie));
    const check = ({ status, body }, n) => {
      const right = route === 'write' ? status === 201 && Number(body) > 0 : status === 200 && body === `visitor-${n}`;
      if (!right) throw new Error(`${this.name} gave a wrong answer on /${route}: ${status} ${body}`);
    };
    const before = await this.ask('status');
    const result = await runLoad({ port: this.port, requests, check, connections: 32, ...load });
    const { storeCalls, rss } = await this.ask('status');
    if (route === 'write') this.acknowledged += result.sent;
    return { ...result, rss, calls: (storeCalls - before.storeCalls) / result.sent };
  }

  /** Compares the stored counters with the increments that were answered. Gives the number lost. */
  async checkCounters() {
    let stored = 0;
    await this.forEachVisitor(this.cookies.length, async (connection, n) => {
      stored += Number((await connection.send(requestText('POST', '/write', this.cookies[n]))).body);
    });
    const lost = (this.acknowledged += this.cookies.length) - stored;
    if (lost !== 0 && !this.mayLoseWrites) throw new Error(`${this.name} stored ${stored} of ${this.acknowledged}.`);
    return lost;
  }

  ask(command) {
    this.child.send(command);
    return this.nextMessage();
  }

  async stop() {
    running.delete(this);
    if (this.child?.connected) this.child.disconnect();
    await this.exited;
    for (const space of this.spaces.splice(0)) await space.drop();
  }

  async boot(nodeFlags) {
    if (this.database) this.spaces.push(await createDatabase(this.database));
    if (this.redis) this.spaces.push(createRedisSpace());
    this.config = Object.assign({ ...this.app }, ...this.spaces.map(({ config }) => config));
    this.child = fork(new URL('app/main.js', import.meta.url), [JSON.stringify(this.config)], {
      execArgv: ['--expose-gc', ...nodeFlags],
      env: { ...process.env, NODE_ENV: 'production' },
    });
    this.exited = once(this.child, 'exit');
    this.port = await this.nextMessage();
  }

  async nextMessage() {
    const died = this.exited.then(() => Promise.reject(new Error(`The app of ${this.name} has stopped.`)));
    return (await Promise.race([once(this.child, 'message'), died]))[0];
  }

  async forEachVisitor(count, visit) {
    const connection = await openConnection(this.port);
    for (let n = 0; n < count; n++) await visit(connection, n);
    connection.close();
  }
}
