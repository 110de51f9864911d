import { readIpAddress, SessionRequest } from '../session-port.js';

/** The IP address of the current request's client, as the framework reports it, so by its "trust proxy" setting. */
export function clientIp(): string {
  const request = SessionRequest.current();
  if (!request) return 'local';
  const { address = 'unknown' } = request.client;
  const { headers, socket } = request.req;
  if (headers['x-forwarded-for'] !== undefined && address === readIpAddress(socket.remoteAddress)) {
    request.warnOnce(
      'Requests come through a proxy that the app does not trust, so all visitors share one address and its login ' +
        "limits. Set 'trust proxy' in Express, or trustProxy in Fastify.",
    );
  }
  return address;
}

/** One subscriber has a whole /64 of IPv6 addresses. */
export function networkOf(given: string): string {
  const address = readIpAddress(given);
  if (!address?.includes(':')) return address ?? given;
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups.slice(0, 4).join(':');
}
