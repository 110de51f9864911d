// A load generator on bare sockets. It shares the cores with the app and the database, so it must cost little.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** A keep-alive connection with one request out at a time. */
export async function openConnection(port) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
  await once(socket, 'connect');
  let received = '';
  let waiting;
  socket.on('data', (chunk) => {
    received += chunk;
    const split = received.indexOf('\r\n\r\n');
    if (split < 0) return;
    const [head, body] = [received.slice(0, split), received.slice(split + 4)];
    if (body.length < Number(/content-length: (\d+)/i.exec(head)[1])) return;
    received = '';
    waiting.resolve({ status: Number(head.slice(9, 12)), head, body });
  });
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error('The app closed the connection.')));
  return {
    send: (request) => new Promise((resolve, reject) => ((waiting = { resolve, reject }), socket.write(request))),
    close: () => socket.destroy(),
  };
}

export const requestText = (method, path, credential, header = 'Cookie') =>
  `${method} ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\n${credential ? `${header}: ${credential}\r\n` : ''}` +
  `${method === 'POST' ? 'Content-Length: 0\r\n' : ''}\r\n`;

/**
 * Sends `request(0)`, `request(1)` and so on, and gives each answer to `check`. It stops after `seconds`, after `total`
 * requests, or at the `signal`. With an `interval`, each connection sends at most one request in that many milliseconds.
 * With `catchUp` it keeps to that schedule, and counts the time from when a request was due, as visitors do not take turns.
 */
export async function runLoad({ port, request, check, connections, seconds = 3600, total, signal, ...pace }) {
  const { interval, catchUp } = pace;
  const open = await Promise.all(Array.from({ length: connections }, () => openConnection(port)));
  const latencies = [];
  const start = performance.now();
  let sent = 0;
  async function keepSending(connection, place) {
    if (interval) await sleep((interval * place) / connections);
    let due = performance.now();
    while (performance.now() < start + seconds * 1000 && sent !== total && !signal?.aborted) {
      const at = sent++;
      const before = catchUp ? Math.min(due, performance.now()) : performance.now();
      due += interval;
      const answer = await connection.send(request(at));
      const latency = performance.now() - before;
      latencies.push(latency);
      check(answer, at, latency);
      if (latency < interval) await sleep(interval - latency);
    }
  }
  try {
    await Promise.all(open.map(keepSending));
  } finally {
    for (const connection of open) connection.close();
  }
  return { sent, rate: (sent / (performance.now() - start)) * 1000, ...percentiles(latencies) };
}

export function percentiles(latencies) {
  const sorted = Float64Array.from(latencies).sort();
  const at = (share) => sorted[Math.floor(sorted.length * share)];
  return { p50: at(0.5), p99: at(0.99), slowest: sorted.at(-1) };
}
