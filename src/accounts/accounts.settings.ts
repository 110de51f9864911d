import * as is from '../options/checks.js';
import { invalidOption, optional, withDefault, type Check } from '../options/checks.js';
import { NEVER } from '../session/clock.js';
import { checkKeep } from './login/kept-keys.js';
import { checkMailer } from './mail/account-mailer.js';
import { PAGE_NAMES, type Layout, type View } from './pages/page.js';
import { checkTexts } from './texts/texts.js';

export const SETTINGS = Symbol('AccountSettings');
export const MAX_PASSWORD_LENGTH = 256;

const baseUrl: Check<URL> = (value, name) =>
  new URL(
    is.expecting<string>(
      "the app's URL, such as 'https://shop.example.com', with no query",
      (url) => typeof url === 'string' && /^https?:\/\/[^?#@\s]+$/i.test(url) && URL.canParse(url),
    )(value, name),
  );

const pathText = is.matching(/^(\/|(?!$)\/?[\w~-][\w.~-]*(\/[\w~-][\w.~-]*)*\/?)$/, "a path such as '/account'");
const path: Check<string> = (value, name) => `/${pathText(value, name)}`.replace(/^\/+/, '/').replace(/\/$/, '');

const finite =
  (check: Check<number>): Check<number> =>
  (value, name) =>
    Math.min(check(value, name), NEVER);

const limit = (count: number, window: string): Check<{ limit: number; window: number }> =>
  withDefault(
    is.shape({
      limit: withDefault(is.integer(1, 100_000_000), count),
      window: withDefault(finite(is.positiveDuration), window),
    }),
    {},
  );

const limits = is.shape({
  perAccountAndAddress: limit(10, '15m'),
  perAccount: limit(30, '15m'),
  perAddress: limit(100, '15m'),
  mailPerRecipient: limit(5, '1h'),
  mailPerAddress: limit(100, '15m'),
});

const password = is.shape({
  minLength: withDefault(is.integer(8, MAX_PASSWORD_LENGTH), 8),
  contextWords: withDefault(is.listOf(is.matching(/\S{3}/, 'a word of 3 characters or more')), []),
  isBreached: optional(is.callback<(password: string) => unknown>()),
  memoryCost: withDefault(is.integer(8, 2 ** 21), 19_456),
  timeCost: withDefault(is.integer(1, 100), 2),
});

const pages = is.shape({
  siteName: optional(is.text),
  layout: optional(is.callback<Layout>()),
  views: withDefault(is.shape(Object.fromEntries(PAGE_NAMES.map((name) => [name, optional(is.callback<View>())]))), {}),
  texts: withDefault(checkTexts, {}),
});

const checkOptions = is.shape({
  baseUrl,
  mailer: optional(checkMailer),
  waitForMail: withDefault(is.boolean, false),
  path: withDefault(path, '/account'),
  routes: withDefault(is.boolean, true),
  registration: withDefault(is.oneOf('open', 'approval', 'closed'), 'open'),
  verifyEmail: withDefault(is.boolean, true),
  rememberFor: withDefault(finite(is.duration), '30d'),
  keep: optional(checkKeep),
  mergeGuestData: optional(is.callback<(key: string, accountValue: unknown, guestValue: unknown) => unknown>()),
  purgeIdleAfter: optional(is.positiveDuration),
  password: withDefault(password, {}),
  throttle: (value = {}, name) => (value === false ? undefined : limits(value, name)),
  pages: withDefault(pages, {}),
});

/** The options, checked and complete, with durations in milliseconds. */
export type AccountSettings = ReturnType<typeof toAccountSettings>;

export function toAccountSettings(options: unknown) {
  const checked = checkOptions(options ?? {}, '');
  if (checked.mergeGuestData && !checked.keep) {
    throw invalidOption('mergeGuestData', 'needs "keep", which names the keys to merge.');
  }
  return { ...checked, siteName: checked.pages.siteName ?? checked.baseUrl.hostname };
}
