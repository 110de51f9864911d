import type { Notice, TextKey } from '../texts/texts.js';
import { form, submit } from './forms.js';
import { attributes, escapeHtml, Html, html, type Content } from './html.js';
import type { Page, PageName } from './page.js';
import type { PageView } from './view.js';

/** A view's content with the title and the messages that every page has. */
export function card(page: Page, content: Html, width: PageView['width'], neutralNotices: readonly Notice[]): Html {
  const { notice, title, error, errors } = page;
  const isNeutral = notice !== undefined && neutralNotices.some((name) => page.text(`notice.${name}`) === notice);
  // What is said beside its field is not said twice, and what has no field on this page is said at the top.
  // The same words as plain text elsewhere on the page would not be seen as a refusal.
  const unsaid = (texts: string[]): string[] =>
    texts.filter((text) => !content.text.includes(`class="lk-invalid">${escapeHtml(text)}<`));
  const message = [...new Set(unsaid(Object.values(errors)))].join(' ') || (error && unsaid([error.message])[0]);
  return html`<div class="latchkey lk-card ${width && `lk-${width}`}">
    <h1>${title}</h1>
    ${message && html`<p class="lk-message lk-error" role="alert">${message}</p>`}
    ${notice && html`<p class="lk-message lk-notice${isNeutral && ' lk-neutral'}" role="status">${notice}</p>`}
    ${content}
  </div>`;
}

export const inArea = (page: Page, area: NonNullable<PageView['area']>, links: Content, content: Html): Html =>
  html`<div class="latchkey lk-area lk-area-${area}">
    <div class="lk-columns">
      <nav class="lk-tabs" aria-label="${page.text('nav.sections')}">${links}</nav>
      ${content}
    </div>
  </div>`;

export const navigationLink = (page: Page, name: PageName, label: TextKey, route: string = name): Html =>
  html`<a ${attributes({ href: page.url(route), 'aria-current': page.name === name && 'page' })}
    >${page.text(label)}</a
  > `;

function navigation(page: Page, content: Content): Content {
  const { returnTo: _page, ...hidden } = page.hidden;
  return (
    page.account &&
    html`<nav aria-label="${page.text('nav.label')}">
      ${content}${form({ ...page, hidden }, 'logout', submit(page, 'logout.submit', 'plain'), 'lk-inline')}
    </nav>`
  );
}

interface Frame {
  readonly links: Content;
  readonly stylesheets: readonly (string | undefined)[];
  readonly logo: string | undefined;
}

export const standardLayout = (page: Page, { links, stylesheets, logo }: Frame, content: string): string =>
  html`<!doctype html>
    <html lang="${page.text('language')}" dir="${page.text('direction')}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="robots" content="noindex" />
        <title>${page.title} · ${page.siteName}</title>
        ${stylesheets.map((href) => href && html`<link rel="stylesheet" href="${href}" />`)}
      </head>
      <body class="latchkey lk-page">
        <header class="lk-header">
          <a class="lk-site" href="${page.homeUrl}"
            >${logo ? html`<img class="lk-logo" src="${logo}" alt="${page.siteName}" />` : page.siteName}</a
          >
          ${navigation(page, links)}
        </header>
        <main>${new Html(content)}</main>
      </body>
    </html>`.text;
