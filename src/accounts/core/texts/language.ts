import { loadTranslation } from './translations.js';

type Table = Readonly<Record<string, string>>;

export interface TextSettings {
  readonly languages: readonly string[];
  /** The app's own, by language. */
  readonly texts: ReadonlyMap<string, Table>;
}

/** One language of a site. */
export interface Language {
  /** As `pages.languages` has it. */
  readonly tag: string;
  /** Every key: the app's text, else the built-in translation, else English. */
  readonly texts: Table;
  readonly formatNumber: (value: number) => string;
}

async function loadLanguage(tag: string, english: Table, own: Table | undefined): Promise<Language> {
  const translation = await loadTranslation(tag);
  // A tag with a region, such as `de-CH`, says more about dates and numbers than the translation's own does.
  const locale = own?.language ?? (tag.includes('-') ? tag : (translation?.language ?? tag));
  let numbers: Intl.NumberFormat | undefined;
  return {
    tag,
    texts: { ...english, ...translation, ...own, language: locale },
    // Four digits stay together, as they may be a year.
    formatNumber: (value) =>
      (numbers ??= new Intl.NumberFormat(locale, { useGrouping: 'min2', maximumFractionDigits: 20 })).format(value),
  };
}

export const loadLanguages = ({ languages, texts }: TextSettings, english: Table): Promise<Language[]> =>
  Promise.all(languages.map((tag) => loadLanguage(tag, english, texts.get(tag))));
