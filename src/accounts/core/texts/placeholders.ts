export const PLACEHOLDER = /\{(\w+)\}/g;

export const placeholdersIn = (text: string): string[] =>
  Array.from(text.matchAll(PLACEHOLDER), ([, name = '']) => name);

/** The placeholders that an app's own text for this key may use. */
export function knownPlaceholders(key: string, english: Readonly<Record<string, string>>): string[] {
  // The subject, the body and the button of a mail are filled from the same values.
  const mail = /^mail\.(\w+\.)?/.exec(key)?.[0];
  const related = mail && mail !== 'mail.' ? Object.keys(english).filter((other) => other.startsWith(mail)) : [key];
  const used = related.flatMap((other) => placeholdersIn(english[other] ?? ''));
  return [...new Set([...used, ...(mail ? ['username', 'email'] : []), 'site'])];
}
