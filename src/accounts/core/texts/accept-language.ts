/** Browsers send a few dozen characters. What lies beyond this is not read. */
const MAX_LENGTH = 1024;
const ENTRY = /^([a-z]{1,8}(?:[-_][a-z\d]{1,8})*|\*)(?:\s*;\s*q\s*=\s*(0(?:\.\d*)?|1(?:\.0*)?))?$/;

/** `de-AT` gives `de`. */
export const primaryLanguage = (tag: string): string => tag.replace(/-.*/, '');

/** Gives the tag itself, else the longest that it begins with, else the first of the same language. */
export function closestLanguage(tag: string, offered: readonly string[]): string | undefined {
  const wanted = tag.toLowerCase();
  const related = offered.filter((other) => primaryLanguage(other) === primaryLanguage(wanted));
  const broader = related.filter((other) => `${wanted}-`.startsWith(`${other.toLowerCase()}-`));
  return broader.sort((a, b) => b.length - a.length)[0] ?? related[0];
}

function parse(header: string): { tag: string; quality: number }[] {
  const entries = header.slice(0, MAX_LENGTH).toLowerCase().split(',');
  // The cut may have taken the last entry's quality, or half of its name.
  if (header.length > MAX_LENGTH) entries.pop();
  return entries.flatMap((entry) => {
    const [, tag, quality = 1] = ENTRY.exec(entry.trim()) ?? [];
    return tag ? { tag: tag.replaceAll('_', '-'), quality: Number(quality) } : [];
  });
}

/** The offered language that an `Accept-Language` header likes best. Gives nothing if it leaves the choice to us. */
export function preferredLanguage(header: string, offered: readonly string[]): string | undefined {
  const entries = parse(header).sort((a, b) => b.quality - a.quality);
  const qualityOf = (language: string) => entries.find(({ tag }) => tag === language.toLowerCase())?.quality;
  const acceptable = offered.filter((language) => qualityOf(language) !== 0);
  for (const { tag, quality } of entries) {
    if (quality === 0) break;
    // `*` stands for every language that the header does not name.
    const found =
      tag === '*' ? offered.find((language) => qualityOf(language) === undefined) : closestLanguage(tag, acceptable);
    if (found) return tag === '*' && found === offered[0] ? undefined : found;
  }
  return undefined;
}
