import type { AccountSettings } from '../settings.js';
import { html } from '../web/html.js';

/** A mail's content, as plain text. */
export interface MailContent {
  readonly language: string;
  readonly direction: string;
  readonly subject: string;
  readonly greeting: string;
  readonly paragraphs: readonly string[];
  readonly action: string;
  readonly link: string;
}

// Mail programs read only inline styles.
const BODY_STYLE = 'max-width:34em;margin:0 auto;padding:24px;font:16px/1.5 system-ui,sans-serif';
const BUTTON_STYLE = 'display:inline-block;padding:10px 20px;border-radius:8px;background:#3451c6;color:#fff';

export function mailLayout(mail: MailContent, _settings: AccountSettings): { text: string; html: string } {
  const { subject, greeting, action, link } = mail;
  const [first = '', ...rest] = mail.paragraphs;
  const page = html`<!doctype html>
    <html lang="${mail.language}" dir="${mail.direction}">
      <head>
        <meta charset="utf-8" />
        <title>${subject}</title>
      </head>
      <body style="${BODY_STYLE}">
        <p>${greeting}</p>
        <p>${first}</p>
        <p><a href="${link}" style="${BUTTON_STYLE};text-decoration:none">${action}</a></p>
        ${rest.map((paragraph) => html`<p>${paragraph}</p>`)}
      </body>
    </html>`;
  return { text: `${[greeting, first, `${action}:\n${link}`, ...rest].join('\n\n')}\n`, html: page.text };
}
