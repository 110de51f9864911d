import { LatchkeyError } from '../../../errors.js';
import type { Contributed } from '../contributions.js';
import { header, SessionRequest } from '../session-port.js';
import { closestLanguage, preferredLanguage, primaryLanguage } from './accept-language.js';
import { errorTexts, REFUSALS } from './error-texts.js';
import { loadLanguages, type Language, type TextSettings } from './language.js';
import { mailTexts } from './mail-texts.js';
import { pageTexts } from './page-texts.js';
import { PLACEHOLDER } from './placeholders.js';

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

export type TextTable = Readonly<Record<string, string>>;

interface Site {
  readonly name: string;
  /** The first is the default. */
  readonly languages: readonly Language[];
  readonly refusals: Refusals;
  readonly labels: readonly string[];
  readonly byRequest: WeakMap<SessionRequest, Texts>;
}

export const englishOf = (features: readonly { texts?: TextTable }[]): TextTable =>
  Object.assign({}, ...features.map(({ texts }) => texts)) as TextTable;

/**
 * Everything that is said to a visitor, as plain text. The injected one speaks to the request that is being answered,
 * which it finds by the async context. Code that has a request in hand uses `for()`, and mail uses `in()`.
 */
export class Texts {
  private constructor(
    private readonly site: Site,
    private readonly fixed?: Language,
  ) {}

  static async load(
    features: readonly { texts?: TextTable; refusals?: Refusals; labels?: readonly string[] }[],
    name: string,
    settings: TextSettings,
  ): Promise<Texts> {
    const english = englishOf(features);
    const languages = await loadLanguages(settings, english);
    const refusals = Object.assign({}, ...features.map(({ refusals }) => refusals)) as Refusals;
    const labels = features.flatMap((feature) => feature.labels ?? []);
    const site = { name, languages, refusals, labels, byRequest: new WeakMap() };
    return new Texts(site, languages.length === 1 ? languages[0] : undefined);
  }

  get isMultilingual(): boolean {
    return this.site.languages.length > 1;
  }

  /** The texts in the language of this request's visitor. */
  for(request: SessionRequest): Texts {
    if (!this.isMultilingual) return this;
    let texts = this.site.byRequest.get(request);
    if (!texts) {
      this.site.byRequest.set(request, (texts = this.in(this.languageAskedBy(request))));
      request.varyBy('Accept-Language');
    }
    return texts;
  }

  /** The texts in a stored language. With none, or one that the site has dropped, they are in the default language. */
  in(language: string | undefined): Texts {
    const { languages } = this.site;
    const tag = language && closestLanguage(language, this.tags);
    return new Texts(this.site, languages.find((other) => other.tag === tag) ?? languages[0]);
  }

  /** For a request that has failed before it had a session. */
  asking(acceptLanguage = ''): Texts {
    return this.in(preferredLanguage(acceptLanguage, this.tags));
  }

  /** Gives nothing if the request asks for none of the site's languages, or if the site has only one. */
  languageAskedBy(request: SessionRequest | undefined): string | undefined {
    if (!request || !this.isMultilingual) return undefined;
    return preferredLanguage(header(request.req, 'accept-language') ?? '', this.tags);
  }

  has(key: string): key is TextKey {
    return Object.hasOwn(this.language.texts, key);
  }

  say(key: TextKey, placeholders: Placeholders = {}): string {
    const { texts, formatNumber } = this.language;
    const values = new Map(Object.entries<string | number>({ site: this.site.name, ...placeholders }));
    return (texts as Record<TextKey, string>)[key].replace(PLACEHOLDER, (whole, name: string) => {
      const value = values.get(name) ?? whole;
      if (typeof value === 'number') return formatNumber(value);
      return this.site.labels.includes(name) ? this.label(value) : value;
    });
  }

  /** Translates a label that the app has written: of a profile field, a select option or a provider. */
  label(label: string): string {
    return this.language.texts[`label.${label}`] ?? label;
  }

  /** Sessions refuse in English. This gives such a refusal in the visitor's language, and any other error as it is. */
  translate(error: LatchkeyError): LatchkeyError {
    const key = detailsOf(error).reason === 'limit' ? 'notice.pushedOut' : `error.${error.code}`;
    const isOurs = 'errors' in detailsOf(error);
    if (isOurs || !this.has(key) || primaryLanguage(this.language.tag) === 'en') return error;
    const message = this.say(key);
    const details = { ...detailsOf(error), message };
    return new LatchkeyError(error.code, message, error.getStatus(), { cause: error.cause, details });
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
    const [usualStatus, usualField] = (this.site.refusals as Record<RefusalCode, Refusals[string]>)[code];
    const message = this.say(more.text ?? `error.${code}`, more.values);
    const { status = usualStatus, field = usualField, errors = field ? { [field]: message } : {}, cause } = more;
    // Code that calls the service sees only the message, so that names the fields too.
    const causes = Object.entries(more.errors ?? {}).map(([name, text]) => ` ${name}: ${text}`);
    return new LatchkeyError(code, message + causes.join(''), status, { cause, details: { errors, ...more.details } });
  }

  private get tags(): string[] {
    return this.site.languages.map(({ tag }) => tag);
  }

  private get language(): Language {
    if (this.fixed) return this.fixed;
    const request = SessionRequest.current();
    // Timers and callbacks keep the context of the request that began them, long after its visitor has gone.
    return (request && !request.headSent ? this.for(request) : this.in(undefined)).language;
  }
}

export const detailsOf = (
  error: LatchkeyError,
): { errors?: FieldErrors; retryAfter?: number; reason?: string; detail?: string } => error.getResponse() as object;
