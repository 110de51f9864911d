import { primaryLanguage } from './accept-language.js';

type Translation = Readonly<Record<string, string>>;

// Each path is written out, so that bundlers find it. The CommonJS build turns these into `require()`.
const LOADERS = new Map<string, () => Promise<{ texts: Translation }>>([
  ['de', () => import('../../locales/de.js')],
  ['es', () => import('../../locales/es.js')],
  ['fr', () => import('../../locales/fr.js')],
  ['pt', () => import('../../locales/pt.js')],
  ['zh', () => import('../../locales/zh.js')],
]);

export const BUILT_IN_LANGUAGES = ['en', ...LOADERS.keys()];

export const isBuiltIn = (tag: string): boolean => BUILT_IN_LANGUAGES.includes(primaryLanguage(tag));

/** English has none, as its texts lie with each feature. */
export async function loadTranslation(tag: string): Promise<Translation | undefined> {
  return (await LOADERS.get(primaryLanguage(tag))?.())?.texts;
}
