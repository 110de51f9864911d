import type { Texts } from '../texts/texts.js';
import { html, type Content } from './html.js';

// These pages need no script, and use neither the session nor the app's layout.

const plainPage = (texts: Texts, head: Content, body: Content): string =>
  html`<!doctype html>
    <html lang="${texts.say('language')}" dir="${texts.say('direction')}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        ${head}
      </head>
      <body>
        ${body}
      </body>
    </html>`.text;

/** Stands in for a redirect. */
export const forwardingPage = (url: string, texts: Texts): string =>
  plainPage(
    texts,
    html`<meta http-equiv="refresh" content="0; url=${url}" /> <title>${texts.say('provider.continue')}</title>`,
    html`<a href="${url}">${texts.say('provider.continue')}</a>`,
  );

export const plainProblemPage = (message: string, homeUrl: string, texts: Texts): string =>
  plainPage(
    texts,
    html`<title>${texts.say('problem.title')}</title>`,
    html`<main>
      <h1>${texts.say('problem.title')}</h1>
      <p role="alert">${message}</p>
      <p><a href="${homeUrl}">${texts.say('problem.home')}</a></p>
    </main>`,
  );
