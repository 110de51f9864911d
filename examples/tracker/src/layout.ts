import type { Layout } from 'nest-latchkey/accounts';
import { Html, html } from './html.js';

export const SITE_NAME = 'Tracker';

/** The frame of every page. `switcher` is HTML, and is empty for a guest. */
export const layout = (title: string, switcher: string, content: Html): string =>
  html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title} · ${SITE_NAME}</title>
        <link rel="stylesheet" href="/account/style.css" />
        <link rel="stylesheet" href="/tracker.css" />
      </head>
      <body class="latchkey lk-page">
        <header class="lk-header">
          <a class="lk-site" href="/">${SITE_NAME}</a>
          ${new Html(switcher)}
          ${switcher && html`<nav aria-label="You"><a href="/account">Account</a> <a href="/account/logout">Log out</a></nav>`}
        </header>
        <main>${content}</main>
      </body>
    </html>`.text;

/** Puts Latchkey's pages into that frame. */
export const accountLayout: Layout = async (page, content) =>
  layout(page.title, (await page.organizationSwitcher?.()) ?? '', new Html(content));
