import { LatchkeyError } from '../../errors.js';
import * as is from '../../options/checks.js';
import { invalidOption, type Check } from '../../options/checks.js';
import { errorTexts, REFUSALS } from './error-texts.js';
import { mailTexts } from './mail-texts.js';
import { pageTexts } from './page-texts.js';

const DEFAULTS = { ...pageTexts, ...errorTexts, ...mailTexts };

/** Names a text that `pages.texts` can replace. */
export type TextKey = keyof typeof DEFAULTS;
export type Placeholders = Record<string, string | number>;
export type FieldErrors = Record<string, string>;

export const isTextKey = (key: string): key is TextKey => Object.hasOwn(DEFAULTS, key);

export const checkTexts: Check<Partial<Record<TextKey, string>>> = (value, name) => {
  const given = Object.entries(is.record(value, name)).filter(([, text]) => text !== undefined);
  for (const [key, text] of given) {
    if (!isTextKey(key)) throw invalidOption(`${name}.${key}`, 'is unknown. See the type TextKey for the names.');
    is.text(text, `${name}.${key}`);
    if (key === 'language') is.expecting("a language tag such as 'de' or 'pt-BR'", isLanguage)(text, `${name}.${key}`);
  }
  return Object.fromEntries(given);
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
  private readonly texts: Record<TextKey, string>;

  constructor(
    private readonly site: string,
    replaced: Partial<Record<TextKey, string>>,
  ) {
    this.texts = { ...DEFAULTS, ...replaced };
  }

  say(key: TextKey, placeholders: Placeholders = {}): string {
    const values = new Map(Object.entries({ site: this.site, ...placeholders }));
    return this.texts[key].replace(/\{(\w+)\}/g, (whole, name: string) => values.get(name) ?? whole);
  }

  refuse(
    code: keyof typeof REFUSALS,
    more: {
      text?: TextKey;
      field?: string;
      errors?: FieldErrors;
      values?: Placeholders;
      retryAfter?: number;
      cause?: unknown;
    } = {},
  ): LatchkeyError {
    const [status, usualField]: readonly [number, string?] = REFUSALS[code];
    const message = this.say(more.text ?? `error.${code}`, more.values);
    const { field = usualField, errors = field ? { [field]: message } : {}, retryAfter, cause } = more;
    // Code that calls the service sees only the message, so that names the fields too.
    const causes = Object.entries(more.errors ?? {}).map(([name, text]) => ` ${name}: ${text}`);
    const details = retryAfter === undefined ? { errors } : { errors, retryAfter };
    return new LatchkeyError(code, message + causes.join(''), status, { cause, details });
  }
}

export const detailsOf = (error: LatchkeyError): { errors?: FieldErrors; retryAfter?: number } =>
  error.getResponse() as object;
