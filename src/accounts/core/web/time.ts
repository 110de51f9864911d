import type { TextKey } from '../texts/texts.js';
import { attributes, html, type Content, type Html } from './html.js';
import type { Page } from './page.js';

/** A date, or a date and a time of day. It is written in UTC, and the pages' script puts it in the visitor's zone. */
export function time(page: Page, when: Date, withClock = false): Html {
  const clock = withClock ? ({ hour: 'numeric', minute: '2-digit', timeZoneName: 'short' } as const) : {};
  const format = { year: 'numeric', month: 'short', day: 'numeric', timeZone: 'UTC', ...clock } as const;
  const lang = page.text('language');
  const own = attributes({ datetime: when.toISOString(), lang, 'data-lk-time': withClock ? 'clock' : 'date' });
  return html`<time ${own}>${when.toLocaleString(lang, format)}</time>`;
}

/** For a time that stands beside a field in UTC, or within plain text. */
export const utcTime = (page: Page, when: Date): string =>
  `${when.toLocaleString(page.text('language'), { dateStyle: 'medium', timeStyle: 'short', timeZone: 'UTC' })} UTC`;

/** A text whose placeholders may be HTML, such as a `time()`. Strings are escaped as everywhere. */
export function textWith(page: Page, key: TextKey, placeholders: Record<string, Content>): Html {
  const values = new Map(Object.entries(placeholders));
  const parts = page.text(key).split(/\{(\w+)\}/);
  return html`${parts.map((part, at) => (at % 2 === 0 ? part : values.has(part) ? values.get(part) : `{${part}}`))}`;
}
