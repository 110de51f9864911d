/** Text that is HTML already. */
export class Html {
  constructor(readonly text: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

export const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '');

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (typeof content === 'string' || typeof content === 'number') return escapeHtml(String(content));
  return content ? content.map(render).join('') : '';
}

/** Escapes every value that is not `Html`. The source's indentation is dropped. */
export const html = (parts: TemplateStringsArray, ...values: Content[]): Html =>
  new Html(
    parts.map((part, at) => part.replace(/\s*\n\s*/g, ' ').replace(/ (\/?>)/g, '$1') + render(values[at])).join(''),
  );

export type Attributes = Record<string, string | number | boolean | undefined>;

/** `true` gives the bare name, and `false` or `undefined` nothing. */
export function attributes(all: Attributes): Html {
  const written = Object.entries(all)
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) => (value === true ? name : `${name}="${escapeHtml(String(value))}"`));
  return new Html(written.join(' '));
}
