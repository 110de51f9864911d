import { isIPv4, isIPv6, SocketAddress } from 'node:net';

const MAX_LENGTH = 128;

/**
 * The one spelling of an IP address that a proxy has sent: no quotes, brackets, zone or port, IPv6 short and in lower
 * case, and IPv4 never mapped into IPv6. Gives `undefined` for anything else, such as `unknown`.
 */
export function readIpAddress(given: unknown): string | undefined {
  if (typeof given !== 'string' || given.length > MAX_LENGTH) return undefined;
  if (isIPv4(given)) return given;
  const unquoted = given.trim().replace(/^"(.*)"$/, '$1');
  const text = unquoted.replace(/^\[(.*)\](?::\d+)?$/, '$1').replace(/%.*/, '');
  const address = isIPv6(text) ? text : text.replace(/:\d{1,5}$/, '');
  if (isIPv4(address)) return address;
  if (!isIPv6(address)) return undefined;
  return new SocketAddress({ address, family: 'ipv6' }).address.replace(/^::ffff:(?=\d+\.)/, '');
}
