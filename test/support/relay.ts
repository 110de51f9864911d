import { connect, createServer } from 'node:net';
import { errorPacket, PreparedStatements } from './mysql-wire.js';

/** One connection through the relay. While it is held, what either side sends is kept, and so is a hang-up. */
class Link {
  /** Set while the answer to a caught statement is awaited. */
  onAnswer;
  private kept;
  private lost = false;

  constructor(
    private readonly client,
    private readonly server,
    onRequest,
    onEnd,
    prepared?: PreparedStatements,
  ) {
    client.on('data', (bytes) => {
      onRequest(this, prepared?.textOf(bytes) ?? bytes.toString('latin1'));
      this.relay(() => server.write(bytes));
    });
    server.on('data', (bytes) => {
      prepared?.noteAnswer(bytes);
      this.onAnswer?.();
      this.relay(() => client.write(bytes));
    });
    client.on('close', () => this.relay(() => server.end()));
    server.on('close', () => this.relay(() => client.end()));
    for (const socket of [client, server]) {
      socket.setNoDelay().on('error', () => undefined);
      socket.on('close', () => client.destroyed && server.destroyed && onEnd(this));
    }
  }

  hold() {
    this.kept ??= [];
  }

  /** Delivers what was kept, however late. */
  release() {
    if (this.lost) return;
    const { kept = [] } = this;
    this.kept = undefined;
    for (const step of kept) step();
  }

  /** As `release()`, and resolves when the server answers. */
  deliver() {
    return new Promise((resolve) => {
      this.onAnswer = () => resolve((this.onAnswer = undefined));
      this.release();
    });
  }

  /** Answers what was caught `'before'` with a MySQL error, in the server's place. */
  refuse(errno) {
    this.kept = undefined;
    this.client.write(errorPacket(errno));
  }

  /** As when a firewall forgets the connection: the client never hears of it again. */
  lose() {
    this.hold();
    this.lost = true;
    this.server.destroy();
  }

  drop() {
    this.lose();
    this.dropClient();
  }

  /** The client sees a reset, while the server may still get what was kept. */
  dropClient() {
    // Node never closes a socket that is reset while it is ending, and then cannot exit.
    if (this.client.writableEnded) this.client.destroy();
    else if (!this.client.destroyed) this.client.resetAndDestroy();
  }

  private relay(step) {
    if (!this.kept) step();
    else if (!this.lost) this.kept.push(step);
  }
}

/** A TCP relay in front of the server at `target`, a URL. Point the app at `relay.url`, then break the network. */
export async function startRelay(target: string) {
  const { protocol, hostname, port } = new URL(target);
  const links = new Set<Link>();
  const traps = new Set<{ pattern; when; skip; spring }>();
  const watchers = new Set<(text: string) => void>();
  let mode = 'open';

  function inspect(link, text) {
    for (const watch of watchers) watch(text);
    const trap = [...traps].find(({ pattern }) => pattern.test(text));
    if (!trap || link.onAnswer || trap.skip-- > 0) return;
    traps.delete(trap);
    const spring = () => {
      link.onAnswer = undefined;
      link.hold();
      trap.spring(Object.assign(link, { statement: text }));
    };
    if (trap.when === 'before') spring();
    else link.onAnswer = spring;
  }

  const listener = createServer((client) => {
    // The port stays bound, so that nothing else can take it meanwhile.
    if (mode === 'refusing') return void client.on('error', () => undefined).resetAndDestroy();
    const prepared = protocol === 'mysql:' ? new PreparedStatements() : undefined;
    const link = new Link(client, connect(Number(port), hostname), inspect, (ended) => links.delete(ended), prepared);
    links.add(link);
    if (mode === 'silent') link.hold();
  });
  await new Promise((resolve) => listener.listen(0, '127.0.0.1', resolve));
  const url = Object.assign(new URL(target), { hostname: '127.0.0.1', port: listener.address().port });
  const dropAll = () => links.forEach((link) => link.drop());

  return {
    url: url.href,
    port: Number(url.port),
    /** Resets every connection. New ones work. */
    dropAll,
    /** Every open connection goes dead for good, without a word. New ones are as before. */
    loseAll: () => links.forEach((link) => link.lose()),
    /** Connections are accepted, and nothing passes until `restore()`. */
    silence() {
      mode = 'silent';
      links.forEach((link) => link.hold());
    },
    /** Resets every connection, and each new one until `restore()`. */
    refuse() {
      mode = 'refusing';
      dropAll();
    },
    /** Ends a silence or a refusal, delivers what was held, and forgets the traps that are still set. */
    restore() {
      mode = 'open';
      traps.clear();
      links.forEach((link) => link.release());
    },
    /**
     * Holds the connection of the next statement that matches (after `skip` such): `'before'` the server gets it, or
     * `'after'` it ran and before its answer passes. Gives that connection, to `drop()`, `lose()` or `release()`.
     */
    trap: (pattern: RegExp, when: 'before' | 'after', skip = 0): Promise<Link & { statement: string }> =>
      new Promise((spring) => traps.add({ pattern, when, skip, spring })),
    /** Shows what clients send. Returns a way to stop. */
    watch(watcher: (text: string) => void) {
      watchers.add(watcher);
      return () => void watchers.delete(watcher);
    },
    close() {
      mode = 'refusing';
      dropAll();
      return new Promise((resolve) => listener.close(resolve));
    },
  };
}
