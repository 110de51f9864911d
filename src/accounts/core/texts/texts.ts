import { LatchkeyError } from '../../../errors.js';
import * as is from '../../../options/checks.js';
import { invalidOption, type Check } from '../../../options/checks.js';
import type { Contributed } from '../contributions.js';
import { errorTexts, REFUSALS } from './error-texts.js';
import { mailTexts } from './mail-texts.js';
import { pageTexts } from './page-texts.js';

type AllTexts = typeof pageTexts & typeof errorTexts & typeof mailTexts & Contributed<'texts'>;
type Between<Key, Start extends string, End extends string> = Key extends `${Start}${infer Name}${End}` ? Name : never;

/** Names a text that `pages.texts` can replace. */
export type TextKey = keyof AllTexts;
/** Says what has just been done. */
export type Notice = Between<TextKey, 'notice.', ''>;
/** Later releases may add kinds. */
export type MailKind = Between<TextKey, 'mail.', '.subject'>;
export type Placeholders = Record<string, string | number>;
export type FieldErrors = Record<string, string>;

/** For each code of a refusal: its status, and the field that it is about. Its text is `error.<code>`. */
export type Refusals = Readonly<Record<string, readonly [status: number, field?: string]>>;
type RefusalCode = keyof (typeof REFUSALS & Contributed<'refusals'>);

export const checkTexts =
  (keys: readonly string[]): Check<Partial<Record<string, string>>> =>
  (value, name) => {
    const given = Object.entries(is.record(value, name)).filter(([, text]) => text !== undefined);
    for (const [key, text] of given) {
      if (!keys.includes(key)) throw invalidOption(`${name}.${key}`, 'is unknown. See the type TextKey for the names.');
      is.text(text, `${name}.${key}`);
      if (key === 'language')
        is.expecting("a language tag such as 'de' or 'pt-BR'", isLanguage)(text, `${name}.${key}`);
    }
    return Object.fromEntries(given) as Record<string, string>;
  };

function isLanguage(tag: unknown): boolean {
  try {
    return Intl.getCanonicalLocales(tag as string).length === 1;
  } catch {
    return false;
  }
}

/** Everything that is said to a visitor, as plain text. */
export class Texts {
  readonly notices: readonly Notice[];
  private readonly texts: Record<TextKey, string>;
  private readonly refusals: Record<RefusalCode, Refusals[string]>;

  constructor(
    features: readonly { texts?: object; refusals?: Refusals }[],
    private readonly site: string,
    replaced: object,
  ) {
    this.texts = Object.assign({}, ...features.map(({ texts }) => texts), replaced) as Texts['texts'];
    this.refusals = Object.assign({}, ...features.map(({ refusals }) => refusals)) as Texts['refusals'];
    this.notices = Object.keys(this.texts).flatMap((key) => /^notice\.(.+)/.exec(key)?.[1] ?? []) as Notice[];
  }

  has(key: string): key is TextKey {
    return Object.hasOwn(this.texts, key);
  }

  say(key: TextKey, placeholders: Placeholders = {}): string {
    const values = new Map(Object.entries({ site: this.site, ...placeholders }));
    return this.texts[key].replace(/\{(\w+)\}/g, (whole, name: string) => values.get(name) ?? whole);
  }

  refuse(
    code: RefusalCode,
    more: {
      text?: TextKey;
      field?: string;
      errors?: FieldErrors;
      values?: Placeholders;
      /** In place of the usual one, for an error that carries a redirect. */
      status?: number;
      /** Further fields of the JSON answer. */
      details?: object;
      cause?: unknown;
    } = {},
  ): LatchkeyError {
    const [usualStatus, usualField] = this.refusals[code];
    const message = this.say(more.text ?? `error.${code}`, more.values);
    const { status = usualStatus, field = usualField, errors = field ? { [field]: message } : {}, cause } = more;
    // Code that calls the service sees only the message, so that names the fields too.
    const causes = Object.entries(more.errors ?? {}).map(([name, text]) => ` ${name}: ${text}`);
    return new LatchkeyError(code, message + causes.join(''), status, { cause, details: { errors, ...more.details } });
  }
}

export const detailsOf = (error: LatchkeyError): { errors?: FieldErrors; retryAfter?: number } =>
  error.getResponse() as object;
