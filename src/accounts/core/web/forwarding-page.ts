import type { Texts } from '../texts/texts.js';
import { html } from './html.js';

/** Stands in for a redirect. It needs no script, and uses neither the session nor the app's layout. */
export const forwardingPage = (url: string, texts: Texts): string =>
  html`<!doctype html>
    <html lang="${texts.say('language')}">
      <head>
        <meta charset="utf-8" />
        <meta name="color-scheme" content="light dark" />
        <meta http-equiv="refresh" content="0; url=${url}" />
        <title>${texts.say('provider.continue')}</title>
      </head>
      <body>
        <a href="${url}">${texts.say('provider.continue')}</a>
      </body>
    </html>`.text;
