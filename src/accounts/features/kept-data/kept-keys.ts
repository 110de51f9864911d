import * as is from '../../../options/checks.js';
import { invalidOption, type Check } from '../../../options/checks.js';

/** Passport's login, messages and OAuth state, connect-flash's messages, and express-session's cookie. */
const OF_ONE_BROWSER = /^(passport|messages|returnTo|flash|cookie|(oauth2?|openidconnect|oidc)(:.*)?)$/s;

/** Gives the test of whether a session key belongs to the account. */
export const checkKeep: Check<((key: string) => boolean) | undefined> = (value, name) => {
  if (typeof value === 'function') {
    return (key) => !OF_ONE_BROWSER.test(key) && Boolean((value as (key: string) => unknown)(key));
  }
  const keys = new Set(is.listOf(is.text)(value, name));
  const barred = [...keys].find((key) => OF_ONE_BROWSER.test(key));
  if (barred) throw invalidOption(name, `cannot hold "${barred}", which belongs to one browser's session.`);
  return keys.size > 0 ? (key) => keys.has(key) : undefined;
};
