// A load generator on bare sockets. It shares the cores with the app and the database, so it must cost little.
import { once } from 'node:events';
import { connect } from 'node:net';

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

export const requestText = (method, path, cookie) =>
  `${method} ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\n${cookie ? `Cookie: ${cookie}\r\n` : ''}` +
  `${method === 'POST' ? 'Content-Length: 0\r\n' : ''}\r\n`;

/** Sends `requests` round and round, and gives each answer to `check`. It stops after `seconds` or `total` requests. */
export async function runLoad({ port, requests, check, connections, seconds = 600, total = Infinity }) {
  const open = await Promise.all(Array.from({ length: connections }, () => openConnection(port)));
  const latencies = [];
  const start = performance.now();
  let sent = 0;
  async function keepSending(connection) {
    for (let now = start; now < start + seconds * 1000 && sent < total;) {
      const at = sent++ % requests.length;
      const before = performance.now();
      const answer = await connection.send(requests[at]);
      latencies.push((now = performance.now()) - before);
      check(answer, at);
    }
  }
  try {
    await Promise.all(open.map(keepSending));
  } finally {
    for (const connection of open) connection.close();
  }
  const rate = (sent / (performance.now() - start)) * 1000;
  const sorted = Float64Array.from(latencies).sort();
  return { sent, rate, p50: sorted[Math.floor(sent * 0.5)], p99: sorted[Math.floor(sent * 0.99)] };
}
