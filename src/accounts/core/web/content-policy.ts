import type { AccountSettings } from '../settings.js';

/** A path is on the app's own origin, which `'self'` covers. */
const sources = (...urls: (string | undefined)[]): string =>
  [...new Set(["'self'", ...urls.flatMap((url) => (url && !url.startsWith('/') ? new URL(url).origin : []))])].join(
    ' ',
  );

/** The Content-Security-Policy of a page. What an app's own layout or views need cannot be known, so they get none. */
export function contentPolicy({ layout, views, logo, stylesheet }: AccountSettings['pages'], document: string): string {
  const isStandard = !layout && Object.entries(views).every(([name, view]) => !view || name === 'prompt');
  if (!isStandard) return "frame-ancestors 'self'";
  // No `form-action`: browsers apply it to redirects too, and a login may lead on to another site.
  return [
    "default-src 'none'",
    `style-src ${sources(stylesheet)}`,
    `img-src ${sources(logo, stylesheet)}`,
    stylesheet && `font-src ${sources(stylesheet)}`,
    "base-uri 'none'",
    "frame-ancestors 'none'",
    document.includes('<script type="module" src=') && "script-src 'self'",
    // An element that a script makes requests for says so. Text cannot match, as its quotes are escaped.
    document.includes(' data-lk-fetches=""') && "connect-src 'self'",
  ]
    .filter(Boolean)
    .join('; ');
}
