import type { AccountSettings } from '../settings.js';
import { accentColors, DEFAULT_ACCENT, INKS, SURFACES } from '../web/colors.js';
import { Html, html, type Content } from '../web/html.js';

/** A mail's content, as plain text. */
export interface MailContent {
  readonly language: string;
  readonly direction: string;
  readonly subject: string;
  readonly greeting: string;
  readonly paragraphs: readonly string[];
  readonly action: string;
  readonly link: string;
  readonly code: string | undefined;
  /** Stands before the link, where that is spelled out. */
  readonly linkHint: string;
  readonly footer: string;
}

const light = { ...SURFACES.light, ...INKS.light };
const dark = { ...SURFACES.dark, ...INKS.dark };

// Many mail programs drop a style sheet, and Outlook lays out only tables. So the light look is inline, on cells.
const FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif";
const TEXT = `${FONT};font-size:16px;line-height:24px;color:${light.text};word-break:break-word`;
const SMALL = `${FONT};font-size:13px;line-height:20px;color:${light.muted};word-break:break-word`;
const CARD = `padding:32px;border:1px solid ${light.line};border-radius:14px;background:${light.card}`;
const CODE = `padding:16px 8px;border-radius:8px;background:${light.page};color:${light.text};font-family:Menlo,Consolas,monospace;font-size:32px;line-height:40px;font-weight:700;letter-spacing:6px`;
const SITE = `${FONT};font-size:20px;line-height:28px;font-weight:700;color:${light.text};word-break:break-word`;
const UNSEEN = 'display:none;max-height:0;overflow:hidden;mso-hide:all';
const WIDTH = 560;

/** Outlook knows no `max-width`, and only it reads these comments. */
const fixedInOutlook = (content: Html): Content => [
  new Html(`<!--[if mso]><table role="presentation" width="${WIDTH}" align="center"><tr><td><![endif]-->`),
  content,
  new Html('<!--[if mso]></td></tr></table><![endif]-->'),
];

/** The first sheet is for phones and the second for the dark. Gmail drops a whole sheet over a rule that it does not know. */
function styleSheets(accent: string): Html {
  const colors = accentColors(accent, 'dark');
  return new Html(`<style>@media (max-width: 480px) { .card { padding: 24px 20px !important; } }</style>
<style>@media (prefers-color-scheme: dark) {
.page, .code { background: ${dark.page} !important; }
.card { background: ${dark.card} !important; }
.card, .rule { border-color: ${dark.line} !important; }
.text, .code { color: ${dark.text} !important; }
.small { color: ${dark.muted} !important; }
.link { color: ${colors.accent} !important; }
.button { background: ${colors.button} !important; color: ${colors.onButton} !important; }
}</style>`);
}

const table = (rows: Content, style = 'width:100%;table-layout:fixed'): Html =>
  html`<table role="presentation" cellpadding="0" cellspacing="0" border="0" style="${style}">
    ${rows}
  </table>`;

const row = (content: Content, style: string, className = 'text', align?: 'center'): Html =>
  html`<tr>
    <td class="${className}" style="${style}" ${align && html`align="${align}"`}>${content}</td>
  </tr>`;

const paragraph = (text: string): Html =>
  row(
    text.split('\n').map((line, at) => [at > 0 && html`<br />`, line]),
    `padding-bottom:16px;${TEXT}`,
  );

/** Gmail and Outlook show no SVG, and the name looks better than a broken picture. */
function brand({ pages: { logo }, baseUrl, siteName }: AccountSettings): Content {
  const url = logo ? new URL(logo, baseUrl) : undefined;
  if (!url || /\.svg$/i.test(url.pathname)) return siteName;
  return html`<img src="${url.href}" alt="${siteName}" height="40" style="height:40px;max-width:100%;border:0" />`;
}

/** The last of several paragraphs says what to do if the mail was not expected, so it follows the link. */
function around({ paragraphs }: MailContent): [before: readonly string[], after: readonly string[]] {
  const at = Math.max(1, paragraphs.length - 1);
  return [paragraphs.slice(0, at), paragraphs.slice(at)];
}

function card(mail: MailContent, accent: string): Html {
  const { subject, greeting, action, link, code, linkHint } = mail;
  const [before, after] = around(mail);
  const colors = accentColors(accent, 'light');
  const fill = `border-radius:8px;background:${colors.button};color:${colors.onButton}`;
  const label = `display:block;padding:12px 24px;${fill};${FONT};font-size:16px;line-height:24px;font-weight:600;text-decoration:none`;
  const button = html`<a class="button" href="${link}" style="${label}">${action}</a>`;
  const spelledOut = html`<a class="link" href="${link}" dir="ltr" style="color:${colors.accent};word-break:break-all"
    >${link}</a
  >`;
  // An app's own text may leave the code out on purpose.
  const hasCode = code !== undefined && mail.paragraphs.some((text) => text.includes(code));
  return table([
    row(html`<h1 style="margin:0;font-size:22px;line-height:28px">${subject}</h1>`, `padding-bottom:20px;${TEXT}`),
    [greeting, ...before].map(paragraph),
    hasCode && row(table(row(code, CODE, 'code', 'center')), 'padding-bottom:16px'),
    row(table(row(button, `mso-padding-alt:12px 24px;${fill}`, 'button', 'center'), ''), 'padding:4px 0 24px'),
    after.map(paragraph),
    row(
      html`${linkHint}<br />${spelledOut}`,
      `padding-top:16px;border-top:1px solid ${light.line};${SMALL}`,
      'small rule',
    ),
  ]);
}

function asHtml(mail: MailContent, settings: AccountSettings): string {
  const { language, direction, subject, paragraphs, footer } = mail;
  const { accent = DEFAULT_ACCENT } = settings.pages;
  const column = table(
    [
      row(brand(settings), `padding-bottom:24px;${SITE}`, 'text', 'center'),
      row(card(mail, accent), CARD, 'card'),
      row(footer, `padding-top:20px;${SMALL}`, 'small', 'center'),
    ],
    `width:100%;max-width:${WIDTH}px;margin:0 auto;table-layout:fixed`,
  );
  // An inbox shows the first text beside the subject. Webmail drops `html` and `body`, so the language is given again.
  return html`<!doctype html>
    <html lang="${language}" dir="${direction}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="format-detection" content="telephone=no, date=no, address=no, email=no" />
        <title>${subject}</title>
        ${styleSheets(accent)}
      </head>
      <body class="page" style="margin:0;background:${light.page}">
        <div style="${UNSEEN}">${paragraphs.join(' ')}</div>
        <div lang="${language}" dir="${direction}">
          ${table(row(fixedInOutlook(column), `padding:32px 12px;background:${light.page}`, 'page'))}
        </div>
      </body>
    </html>`.text;
}

function asText(mail: MailContent): string {
  const [before, after] = around(mail);
  return `${[mail.greeting, ...before, `${mail.action}:\n${mail.link}`, ...after, `-- \n${mail.footer}`].join('\n\n')}\n`;
}

export const mailLayout = (mail: MailContent, settings: AccountSettings): { text: string; html: string } => ({
  text: asText(mail),
  html: asHtml(mail, settings),
});
