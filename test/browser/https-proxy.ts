import { execFileSync } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { connect, type AddressInfo } from 'node:net';

const NEW_CERTIFICATE =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=shop.test -keyout - -out -';

/** Ends TLS in front of the `upstreams`, which take turns. `intercept(req, res)` gives `true` if it has answered. */
export async function startHttpsProxy() {
  const pem = execFileSync('openssl', NEW_CERTIFICATE.split(' '), { stdio: 'pipe' });
  const publicKey = new X509Certificate(pem).publicKey.export({ type: 'spki', format: 'der' });
  const sockets = new Set<import('node:net').Socket>();
  let turn = 0;
  const next = () => new URL(proxy.upstreams[turn++ % proxy.upstreams.length]);
  const headersOf = (req) => ({ ...req.headers, 'x-forwarded-proto': 'https' });

  const server = createServer({ key: pem, cert: pem }, (req, res) => {
    if (proxy.intercept?.(req, res)) return;
    const forwarded = request(new URL(req.url, next()), { method: req.method, headers: headersOf(req), agent: false });
    forwarded.on('error', () => res.destroy());
    forwarded.on('response', (answer) => {
      proxy.seen.push({ method: req.method, url: req.url, headers: req.headers, status: answer.statusCode });
      answer.pipe(res.writeHead(answer.statusCode, answer.headers));
    });
    req.pipe(forwarded);
  });
  server.on('connection', (socket) => sockets.add(socket));
  server.on('upgrade', (req, socket) => {
    const upstream = connect(Number(next().port), '127.0.0.1');
    const lines = Object.entries(headersOf(req)).map(([name, value]) => `${name}: ${value}\r\n`);
    upstream.write(`GET ${req.url} HTTP/1.1\r\n${lines.join('')}\r\n`);
    socket.on('error', () => upstream.destroy()).pipe(upstream);
    upstream.on('error', () => socket.destroy()).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const proxy = {
    upstreams: [],
    intercept: undefined,
    seen: [],
    publicKeyHash: createHash('sha256').update(publicKey).digest('base64'),
    origin: (host) => `https://${host}:${(server.address() as AddressInfo).port}`,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
  return proxy;
}
