import { isDeepStrictEqual as isEqual } from 'node:util';

// A request can have more than its step, such as a session. So four kinds of race have outcomes that neither order gives.

const LOGINS = [
  'login',
  'email-login/finish',
  'two-factor',
  'passkeys/login',
  'providers/:name/callback',
  'invitation',
  'sso/:id/callback',
  'sso/:id/link',
];
const REMOVALS = ['passkeys/:id/remove', 'totp/remove', 'providers/:name/unlink'];
const SIDES = ['a', 'b'];

/** A login spends its proof and then starts a session. The other step can come in between, and the login then gives nothing. */
const isLoginCutShort = ({ succeeded, signedIn, accounts, organizations, rows }, serial, pair) =>
  SIDES.some(
    (side, at) =>
      LOGINS.includes(pair[at].split(' ')[0]) &&
      succeeded[1 - at] &&
      !signedIn[side] &&
      serial.some((it) => it.succeeded[at]),
  ) &&
  serial.some(
    (it) =>
      isEqual([it.accounts, it.organizations], [accounts, organizations]) &&
      rows.every((row) => it.rows.includes(row) || row.startsWith('provider_logins')),
  );

/** A removal may end a session too many, and a request of one that it ends may finish. It never leaves one too many. */
function isBesideRemoval(outcome, serial, [first, second]) {
  if (![first, second].some((name) => REMOVALS.includes(name))) return false;
  const isRightlyIn = ([side, name]) => !name || serial.some((it) => it.signedIn[side]);
  const isSameButSessions = (it) => isEqual({ ...it, signedIn: outcome.signedIn }, outcome);
  return (
    Object.entries(outcome.signedIn).every(isRightlyIn) &&
    (serial.some(isSameButSessions) || (first !== second && !outcome.succeeded.includes(false)))
  );
}

const withoutVerifying = (outcome) => ({
  ...outcome,
  mails: outcome.mails.filter((mail) => !mail.startsWith('verify')),
  rows: outcome.rows.filter((row) => !/^links .* verify/.test(row)),
});

/** A sign-up is mailed after it is stored, so that the time of the answer tells nothing. It may be gone or confirmed by then. */
const isSignUpUnmailed = (outcome, serial, pair) =>
  pair.includes('register') &&
  outcome.accounts.every((account) => !/reader@.*unverified/.test(account)) &&
  serial.some((it) => isEqual(withoutVerifying(it), withoutVerifying(outcome)));

const ENDED = 'warn: LOGIN_REQUIRED for the provider "company": The session or the login was ended meanwhile.';
const DELETED = 'warn: ACCOUNT_NOT_FOUND for the provider "company": The account was deleted meanwhile.';

/** A link checks its session and then locks its account. If that is deleted in between, only the warning's reason differs. */
const isLinkOfDeleted = (outcome, serial, pair) =>
  pair.includes('providers/:name/link') &&
  isEqual(outcome.faults, [DELETED]) &&
  !outcome.accounts.some((account) => account.startsWith('reader ')) &&
  serial.some((it) => isEqual(it, { ...outcome, faults: [ENDED] }));

/** A login through a provider that is refused leaves a warning, whatever the order. */
const isUnexpected = (fault) => !/^warn: [A-Z_]+ for the provider /.test(fault);

/** The outcomes that have a fault, or that neither order gives. */
export function anomaliesIn({ serial, raced }, pair) {
  const isGood = (outcome) =>
    serial.some((it) => isEqual(it, outcome)) ||
    [isLoginCutShort, isBesideRemoval, isSignUpUnmailed, isLinkOfDeleted].some((isAllowed) =>
      isAllowed(outcome, serial, pair),
    );
  return Object.entries({ ...serial, ...raced }).filter(
    ([, outcome]) => outcome.faults.some(isUnexpected) || !isGood(outcome),
  );
}
