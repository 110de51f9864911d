import * as is from '../../../options/checks.js';
import { invalidOption, type Check } from '../../../options/checks.js';
import type { TextSettings } from './language.js';
import { knownPlaceholders, placeholdersIn } from './placeholders.js';
import type { TextKey, TextTable } from './texts.js';
import { isBuiltIn, BUILT_IN_LANGUAGES } from './translations.js';

/** `label.Full name` translates the label "Full name" of a profile field, a select option or a provider. */
type OwnTexts = Partial<Record<TextKey | `label.${string}`, string>>;

export interface TextOptions {
  /**
   * The first is the default. `en`, `de`, `es`, `fr`, `pt` and `zh` are built in, and any other needs its `texts`.
   * Default `['en']`.
   */
  languages?: readonly string[];
  /**
   * Replaces texts of pages, errors and mail. They are plain text, with `{placeholders}`. Give them for the default
   * language, or by language, as in `{ de: { 'login.title': 'Willkommen' } }`.
   */
  texts?: OwnTexts | Readonly<Record<string, OwnTexts>>;
}

/** The width of the column that stores an account's language. */
export const MAX_TAG_LENGTH = 35;
const A_TAG = "a language tag such as 'de' or 'pt-BR'";

function canonicalTag(tag: unknown): string | undefined {
  try {
    return typeof tag === 'string' ? Intl.getCanonicalLocales(tag)[0] : undefined;
  } catch {
    return undefined;
  }
}

const checkLanguages: Check<string[]> = (value = ['en'], name) => {
  const isTag = (tag: unknown): boolean => (canonicalTag(tag)?.length ?? Infinity) <= MAX_TAG_LENGTH;
  const tags = Intl.getCanonicalLocales(is.listOf(is.expecting<string>(A_TAG, isTag))(value, name));
  if (tags.length === 0) throw invalidOption(name, "needs at least one language, such as ['en', 'de'].");
  return tags;
};

function checkText(key: string, value: unknown, name: string, english: TextTable): string {
  const isLabel = key.startsWith('label.');
  if (!isLabel && !Object.hasOwn(english, key)) {
    throw invalidOption(name, 'is unknown. See the type TextKey for the names.');
  }
  const text = is.text(value, name);
  if (isLabel) return text;
  if (key === 'language') is.expecting(A_TAG, (tag) => canonicalTag(tag) !== undefined)(text, name);
  const known = knownPlaceholders(key, english);
  const unknown = placeholdersIn(text).find((placeholder) => !known.includes(placeholder));
  if (unknown === undefined) return text;
  const list = known.map((placeholder) => `{${placeholder}}`).join(', ');
  throw invalidOption(name, `has the unknown placeholder {${unknown}}. This text can use: ${list}.`);
}

/** Checks `languages` and `texts` of the option `pages`, which depend on each other. */
export function checkTextOptions(
  given: Partial<Record<keyof TextOptions, unknown>>,
  pages: string,
  english: TextTable,
): TextSettings {
  const languages = checkLanguages(given.languages, `${pages}.languages`);
  const texts = new Map<string, TextTable>();
  const add = (language: string, entries: [string, unknown][], name: string): void => {
    const checked = entries
      .filter(([, text]) => text !== undefined)
      .map(([key, text]) => [key, checkText(key, text, `${name}.${key}`, english)] as const);
    if (checked.length > 0) texts.set(language, { ...texts.get(language), ...Object.fromEntries(checked) });
  };

  const name = `${pages}.texts`;
  const entries = Object.entries(is.withDefault(is.record, {})(given.texts, name));
  const isLanguage = ([key, value]: [string, unknown]): boolean => is.isRecord(value) && !Object.hasOwn(english, key);
  const flat = entries.filter((entry) => !isLanguage(entry));
  add(languages[0] ?? 'en', flat, name);
  for (const [tag, table] of entries.filter(isLanguage)) {
    const language = languages.find((listed) => listed === canonicalTag(tag));
    if (!language) {
      throw invalidOption(
        `${name}.${tag}`,
        `is not one of "${pages}.languages" (${languages.join(', ')}). Add the language there. Keys of texts are not nested: write 'login.title'.`,
      );
    }
    add(language, Object.entries(table as object), `${name}.${tag}`);
  }

  const lacking = languages.find((language) => !isBuiltIn(language) && !texts.has(language));
  if (lacking) {
    throw invalidOption(
      `${pages}.languages`,
      `has '${lacking}', which is not built in. Use ${BUILT_IN_LANGUAGES.join(', ')}, or give its texts in "${name}.${lacking}".`,
    );
  }
  return { languages, texts };
}
