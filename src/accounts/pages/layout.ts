import { contextOfRequest } from '../../http/find-context.js';
import { adminRoles } from '../account.js';
import { form, submit } from './forms.js';
import { attributes, html, Html, type Content } from './html.js';
import type { Page, PageName } from './page.js';
import { STYLE_VERSION } from './stylesheet.js';

const WIDTHS: Partial<Record<PageName, string>> = { admin: 'lk-wide', account: 'lk-medium', sessions: 'lk-medium' };

/** A view's content with the title and the messages that every page has. */
export function card(page: Page, content: Content): Html {
  const { notice, title, errors } = page;
  // What is said beside its field is not said twice. These pages have no such field.
  const beside = ['problem', 'resend', 'forgot', 'admin'].includes(page.name) ? [] : Object.values(errors);
  const message = page.name === 'admin' ? (Object.values(errors)[0] ?? page.error?.message) : page.error?.message;
  return html`<div class="latchkey lk-card ${WIDTHS[page.name]}">
    <h1>${title}</h1>
    ${message && !beside.includes(message) && html`<p class="lk-message lk-error" role="alert">${message}</p>`}
    ${notice && html`<p class="lk-message lk-notice" role="status">${notice}</p>`} ${content}
  </div>`;
}

function isAdmin({ account, request }: Page): boolean {
  const roles = adminRoles(contextOfRequest(request as object)?.runtime.settings.roleHierarchy);
  return account?.roles.some((role) => roles.has(role)) ?? false;
}

function navigation(page: Page): Content {
  const { account, text, url } = page;
  const link = (name: 'account' | 'sessions' | 'admin'): Html => {
    const target = attributes({
      href: url(name === 'account' ? '' : name),
      'aria-current': page.name === name && 'page',
    });
    return html`<a ${target}>${text(`nav.${name}`)}</a>`;
  };
  const { returnTo: _page, ...hidden } = page.hidden;
  return (
    account &&
    html`<nav aria-label="${text('nav.label')}">
      ${link('account')} ${link('sessions')} ${(isAdmin(page) || page.name === 'admin') && link('admin')}
      ${form({ ...page, hidden }, 'logout', submit(page, 'logout.submit', 'plain'), 'lk-inline')}
    </nav>`
  );
}

export const standardLayout = (page: Page, content: string): string =>
  html`<!doctype html>
    <html lang="${page.text('language')}" dir="${page.text('direction')}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <meta name="robots" content="noindex" />
        <title>${page.title} · ${page.siteName}</title>
        <link rel="stylesheet" href="${page.url('style.css', { v: STYLE_VERSION })}" />
      </head>
      <body class="latchkey lk-page">
        <header class="lk-header">
          <a class="lk-site" href="${page.homeUrl}">${page.siteName}</a>
          ${navigation(page)}
        </header>
        <main>${new Html(content)}</main>
      </body>
    </html>`.text;
