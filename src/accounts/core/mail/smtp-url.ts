import { invalidOption } from '../../../options/checks.js';

const PARTS = /^(smtps?:\/\/)(?:(.*)@)?([^@]*)$/is;

/** Escapes that are there stay as they are. Text whose `%` begins none is taken as it stands. */
function escaped(text: string): string {
  try {
    return encodeURIComponent(decodeURIComponent(text));
  } catch {
    return encodeURIComponent(text);
  }
}

/**
 * Gives the URL with its user and password escaped. Relays hand out passwords with a `/`, where a parser would end the
 * host. No message has a part of the URL, as any part may be of the password.
 */
export function checkSmtpUrl(url: string, name: string): string {
  const [, scheme, login, server = ''] = PARTS.exec(url) ?? [];
  if (!scheme)
    throw invalidOption(name, "must be a URL such as 'smtps://user:password@host', or nodemailer's transport options.");
  if (login && /\?[\w.]+=/.test(login)) {
    throw invalidOption(
      name,
      'has a "?" before its last "@", so it is unclear where the host begins. Write a "?" in the password as %3F, and an "@" in a parameter as %40.',
    );
  }
  if (!URL.canParse(scheme + server) || !new URL(scheme + server).hostname)
    throw invalidOption(name, "has no valid host and port. They come last, as in 'smtps://user:password@host:465'.");
  if (!login) return scheme + server;
  const [user = '', ...password] = login.split(':');
  return `${scheme}${escaped(user)}:${escaped(password.join(':'))}@${server}`;
}
