import { FEATURES } from '../../../src/accounts/accounts.settings.js';
import { placeholdersIn } from '../../../src/accounts/core/texts/placeholders.js';
import { englishOf } from '../../../src/accounts/core/texts/texts.js';
import { loadTranslation } from '../../../src/accounts/core/texts/translations.js';

/** What a translation must share with its original. A mail's button follows its first paragraph. */
const outline = (texts) =>
  Object.entries<string>(texts)
    .map(
      ([key, text]) =>
        `${key} {${[...new Set(placeholdersIn(text))].sort().join()}} in ${text.split('\n\n').length} paragraphs`,
    )
    .sort();

it.each(['de', 'es', 'fr', 'pt', 'zh'])('%s has the keys, placeholders and paragraphs of English', async (tag) => {
  const texts = await loadTranslation(tag);
  expect(outline(texts)).toEqual(outline(englishOf(FEATURES)));
  expect(Object.keys(texts).filter((key) => texts[key].trim() === '')).toEqual([]);
});
