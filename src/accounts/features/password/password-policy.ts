import { Inject, Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../../errors.js';
import { isHookTimeout } from '../../../options/hook-deadlines.js';
import { described, Invalid, secret, type Field } from '../../core/input/fields.js';
import { foldName } from '../../core/input/names.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';

export const MAX_PASSWORD_LENGTH = 256;

/** What must be left of a password without the names that anyone who knows its owner would try. */
const MIN_OWN_LENGTH = 8;

let commonPasswords: Promise<Set<string>> | undefined;

async function isCommon(folded: string): Promise<boolean> {
  commonPasswords ??= import('@zxcvbn-ts/language-common').then(
    ({ dictionary }) => new Set(dictionary['passwords-common']),
  );
  return (await commonPasswords).has(folded) || isShortPattern(folded);
}

const RUNS = ['01234567890123456789', 'abcdefghijklmnopqrstuvwxyz', 'qwertyuiopasdfghjklzxcvbnm'];

/** The list leaves out what its own library finds by pattern: blanks, repeats, and runs of neighbouring keys. */
function isShortPattern(text: string): boolean {
  if (!/^[ -~]{0,12}$/.test(text)) return false;
  const reversed = Array.from(text).reverse().join('');
  return /^( |(.{1,4})\2+)$/.test(text) || RUNS.some((run) => run.includes(text) || run.includes(reversed));
}

const lengthOf = (text: string): number => Array.from(text).length;

interface Owner {
  username?: unknown;
  email?: unknown;
}

/** What a new password has to be. There are no rules about kinds of characters. */
@Injectable()
export class PasswordPolicy {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly texts: Texts,
  ) {}

  /** Where the step has no account yet, the name and the email address are those in the same form. */
  readonly field: Field<string> = described(async (value, { earlier, account }) => {
    const tooLong = new Invalid('invalid.tooLong', { max: MAX_PASSWORD_LENGTH });
    if (typeof value === 'string' && value.length > 4 * MAX_PASSWORD_LENGTH) throw tooLong;
    const password = secret(value).normalize();
    const { minLength } = this.settings.password;
    if (lengthOf(password) < minLength) throw new Invalid('invalid.passwordShort', { min: minLength });
    if (lengthOf(password) > MAX_PASSWORD_LENGTH) throw tooLong;
    const folded = foldName(password);
    if (await isCommon(folded)) throw new Invalid('invalid.passwordCommon');
    if (await this.leansOnContext(folded, account ?? earlier)) throw new Invalid('invalid.passwordContext');
    if (await this.isBreached(password)) throw new Invalid('invalid.passwordBreached');
    return password;
  }, secret);

  private async leansOnContext(folded: string, { username, email }: Owner): Promise<boolean> {
    const { password, siteName, baseUrl } = this.settings;
    if (password.contextWords.some((word) => folded.includes(foldName(word)))) return true;
    const mailbox = typeof email === 'string' ? email.split('@')[0] : undefined;
    const names = [email, mailbox, username, siteName, baseUrl.hostname, ...baseUrl.hostname.split('.').slice(0, -1)]
      .filter((name) => typeof name === 'string')
      .map(foldName)
      .filter((name) => name.length >= 4)
      .sort((a, b) => b.length - a.length);
    const rest = names.reduce((text, name) => text.replaceAll(name, ''), folded);
    return rest !== folded && (lengthOf(rest) < MIN_OWN_LENGTH || (await isCommon(rest)));
  }

  private async isBreached(password: string): Promise<boolean> {
    try {
      return Boolean(await this.settings.password.isBreached?.(password));
    } catch (cause) {
      const reason = JSON.stringify(messageOf(cause).replaceAll(password, '…'));
      if (!isHookTimeout(cause)) new Logger('Latchkey').error(`"password.isBreached" failed: ${reason}`);
      throw this.texts.refuse('BREACH_CHECK_FAILED', { cause });
    }
  }
}
