import type { AccountSettings } from '../settings.js';
import { accentColors } from '../web/colors.js';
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
const BUTTON_STYLE = 'display:inline-block;padding:10px 20px;border-radius:8px;font-weight:600;text-decoration:none';
const LOGO_STYLE = 'display:block;height:40px;max-width:100%;margin-bottom:24px;border:0';
const DEFAULT_ACCENT = '#3451c6';

export function mailLayout(mail: MailContent, settings: AccountSettings): { text: string; html: string } {
  const { subject, greeting, action, link } = mail;
  const [first = '', ...rest] = mail.paragraphs;
  const { logo, accent = DEFAULT_ACCENT } = settings.pages;
  const { button, onButton } = accentColors(accent, 'light');
  const logoUrl = logo && new URL(logo, settings.baseUrl).href;
  const page = html`<!doctype html>
    <html lang="${mail.language}" dir="${mail.direction}">
      <head>
        <meta charset="utf-8" />
        <title>${subject}</title>
      </head>
      <body style="${BODY_STYLE}">
        ${logoUrl && html`<img src="${logoUrl}" alt="${settings.siteName}" height="40" style="${LOGO_STYLE}" />`}
        <p>${greeting}</p>
        <p>${first}</p>
        <p><a href="${link}" style="${BUTTON_STYLE};background:${button};color:${onButton}">${action}</a></p>
        ${rest.map((paragraph) => html`<p>${paragraph}</p>`)}
      </body>
    </html>`;
  return { text: `${[greeting, first, `${action}:\n${link}`, ...rest].join('\n\n')}\n`, html: page.text };
}
