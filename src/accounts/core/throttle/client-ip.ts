import { isIPv6 } from 'node:net';
import { SessionRequest } from '../session-port.js';

/** The IP address of the current request's client, as the framework reports it, so by its "trust proxy" setting. */
export function clientIp(): string {
  const request = SessionRequest.current();
  if (!request) return 'local';
  const { address = 'unknown' } = request.client;
  const { headers, socket } = request.req;
  if (headers['x-forwarded-for'] !== undefined && address === socket.remoteAddress) {
    request.warnOnce(
      'Requests come through a proxy that the app does not trust, so all visitors share one address and its login ' +
        "limits. Set 'trust proxy' in Express, or trustProxy in Fastify.",
    );
  }
  return address;
}

/** One subscriber has a whole /64 of IPv6 addresses, and some proxies add the port. */
export function networkOf(address: string): string {
  const ipv4 = /^(?:::ffff:)?(\d+\.\d+\.\d+\.\d+)(?::\d+)?$/i.exec(address)?.[1];
  const bare = /^\[(.*)\]/.exec(address)?.[1] ?? address;
  if (ipv4 !== undefined || !isIPv6(bare)) return ipv4 ?? address;
  const [head = [], tail = []] = bare.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16).toString(16))
    .join(':');
}
