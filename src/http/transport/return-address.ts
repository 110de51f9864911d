import { localPath, parseUrl } from '../context/request-facts.js';

const MAX_LENGTH = 2048;

/** The text if a browser may be sent there: a path on this site, or a URL on one of these origins. */
export function safeAddress(text: string | undefined, origins: readonly string[]): string | undefined {
  const url = text && text.length <= MAX_LENGTH ? parseUrl(text) : undefined;
  if (!url) return localPath(text);
  // `url.origin` is "null" for the scheme of an app, such as capacitor://localhost.
  return origins.includes(`${url.protocol}//${url.host}`) && !url.username && !url.password ? url.href : undefined;
}
