import { domainToASCII, domainToUnicode } from 'node:url';
import { isRecord } from '../../../options/checks.js';

// An address is stored as it was typed. The app's rules get one spelling of its domain, or another would get past them.

/** The domain is in lower case, and in its own letters in place of `xn--`. Text without an `@` stays as it is. */
export function canonicalEmail(text: string): string {
  const at = text.lastIndexOf('@') + 1;
  if (at === 0) return text;
  const domain = text.slice(at).toLowerCase();
  // The parser of hosts would also decode `%` and cut at `/`, which is for URLs only.
  const isHost = /^[^%/\\?#]+$/.test(domain);
  return text.slice(0, at) + ((isHost && domainToUnicode(domainToASCII(domain))) || domain);
}

/** A copy of an account, or of what a hook is given, with every email address in its canonical form. */
export function withCanonicalEmails<T>(given: T): T {
  if (!isRecord(given)) return given;
  const copy: Record<string, unknown> = {};
  for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(given))) {
    // A getter of a transaction's hook runs only if that hook asks.
    if (property.get) Object.defineProperty(copy, name, property);
    else if (property.enumerable) copy[name] = property.value;
  }
  const { email, username } = given;
  if (typeof email === 'string') copy.email = canonicalEmail(email);
  // With `username: false` it is the email address.
  if (typeof username === 'string') copy.username = canonicalEmail(username);
  for (const part of ['account', 'claims']) if (given[part]) copy[part] = withCanonicalEmails(given[part]);
  return copy as T;
}
