import { createHash } from 'node:crypto';
import { expecting, invalidOption, listOf, type Check } from '../../options/checks.js';

const DEFAULT_PORT = 11211;
const ADDRESS = /^([\w.-]+)(?::(\d{1,5}))?$/;

const checkAddress: Check<string> = (value, name) => {
  // The value stays out of the message, as a URL may hold a password.
  const [, host, port = DEFAULT_PORT] = (typeof value === 'string' && ADDRESS.exec(value.trim())) || [];
  if (host && Number(port) > 0 && Number(port) < 65_536) return `${host.toLowerCase()}:${Number(port)}`;
  throw invalidOption(name, "must be a host name or IPv4 address with an optional port, such as 'cache:11211'.");
};

const someServers = expecting("a list of servers, such as ['cache:11211']", (it) => Array.isArray(it) && it.length > 0);

export const checkServers: Check<string[]> = (value, name) => [
  ...new Set(listOf(checkAddress)(someServers(typeof value === 'string' ? value.split(',') : value, name), name)),
];

/**
 * Rendezvous hashing: the order of the list does not matter, and adding or removing a server moves only its share of the
 * keys. It is part of the stored format. No other server stands in for one that is down, as ended sessions would come
 * back with it.
 */
export function serverFor<Server extends { address: string }>(servers: Server[], key: string): Server {
  const weight = ({ address }: Server): string => createHash('sha256').update(`${address} ${key}`).digest('hex');
  return servers.reduce((best, server) => (weight(server) > weight(best) ? server : best));
}
