import { html, type Html } from '../../core/web/html.js';
import type { PresetName } from './options.js';

// The outlines of Apple, GitHub and GitLab are from Simple Icons 16.38.0 (https://simpleicons.org, CC0 1.0).
// Each logo is a trademark of its owner, and is here only to name that owner's login. Latchkey's licence does not cover it.
const APPLE =
  'M12.152 6.896c-.948 0-2.415-1.078-3.96-1.04-2.04.027-3.91 1.183-4.961 3.014-2.117 3.675-.546 9.103 1.519 12.09 1.013 1.454 2.208 3.09 3.792 3.039 1.52-.065 2.09-.987 3.935-.987 1.831 0 2.35.987 3.96.948 1.637-.026 2.676-1.48 3.676-2.948 1.156-1.688 1.636-3.325 1.662-3.415-.039-.013-3.182-1.221-3.22-4.857-.026-3.04 2.48-4.494 2.597-4.559-1.429-2.09-3.623-2.324-4.39-2.376-2-.156-3.675 1.09-4.61 1.09zM15.53 3.83c.843-1.012 1.4-2.427 1.245-3.83-1.207.052-2.662.805-3.532 1.818-.78.896-1.454 2.338-1.273 3.714 1.338.104 2.715-.688 3.559-1.701';
const GITHUB =
  'M12 .297c-6.63 0-12 5.373-12 12 0 5.303 3.438 9.8 8.205 11.385.6.113.82-.258.82-.577 0-.285-.01-1.04-.015-2.04-3.338.724-4.042-1.61-4.042-1.61C4.422 18.07 3.633 17.7 3.633 17.7c-1.087-.744.084-.729.084-.729 1.205.084 1.838 1.236 1.838 1.236 1.07 1.835 2.809 1.305 3.495.998.108-.776.417-1.305.76-1.605-2.665-.3-5.466-1.332-5.466-5.93 0-1.31.465-2.38 1.235-3.22-.135-.303-.54-1.523.105-3.176 0 0 1.005-.322 3.3 1.23.96-.267 1.98-.399 3-.405 1.02.006 2.04.138 3 .405 2.28-1.552 3.285-1.23 3.285-1.23.645 1.653.24 2.873.12 3.176.765.84 1.23 1.91 1.23 3.22 0 4.61-2.805 5.625-5.475 5.92.42.36.81 1.096.81 2.22 0 1.606-.015 2.896-.015 3.286 0 .315.21.69.825.57C20.565 22.092 24 17.592 24 12.297c0-6.627-5.373-12-12-12';
const GITLAB =
  'm23.6004 9.5927-.0337-.0862L20.3.9814a.851.851 0 0 0-.3362-.405.8748.8748 0 0 0-.9997.0539.8748.8748 0 0 0-.29.4399l-2.2055 6.748H7.5375l-2.2057-6.748a.8573.8573 0 0 0-.29-.4412.8748.8748 0 0 0-.9997-.0537.8585.8585 0 0 0-.3362.4049L.4332 9.5015l-.0325.0862a6.0657 6.0657 0 0 0 2.0119 7.0105l.0113.0087.03.0213 4.976 3.7264 2.462 1.8633 1.4995 1.1321a1.0085 1.0085 0 0 0 1.2197 0l1.4995-1.1321 2.4619-1.8633 5.006-3.7489.0125-.01a6.0682 6.0682 0 0 0 2.0094-7.003z';

// Colours are attributes, as the Content-Security-Policy allows no inline style. Black logos take the text's colour.
const LOGOS: Record<PresetName, Html> = {
  apple: html`<path fill="currentColor" d="${APPLE}" />`,
  github: html`<path fill="currentColor" d="${GITHUB}" />`,
  gitlab: html`<path fill="#fc6d26" d="${GITLAB}" />`,
  google: html`<g fill="none" stroke-width="4.6">
    <path stroke="#ea4335" d="M18.55 4.98A9.6 9.6 0 0 0 3.45 7.64" />
    <path stroke="#fbbc05" d="M3.45 7.64a9.6 9.6 0 0 0 0 8.72" />
    <path stroke="#34a853" d="M3.45 16.36a9.6 9.6 0 0 0 14.85 2.89" />
    <path stroke="#4285f4" d="M12 12.1h9.6a9.6 9.6 0 0 1-3.3 7.15" />
  </g>`,
  microsoft: html`<g>
    <path fill="#f25022" d="M1 1h10.5v10.5H1z" />
    <path fill="#7fba00" d="M12.5 1H23v10.5H12.5z" />
    <path fill="#00a4ef" d="M1 12.5h10.5V23H1z" />
    <path fill="#ffb900" d="M12.5 12.5H23V23H12.5z" />
  </g>`,
};

const KEY = html`<g fill="none" stroke="currentColor" stroke-width="2" stroke-linecap="round">
  <circle cx="7.5" cy="16.5" r="5" />
  <path d="M11 13 21 3m-2 2 3 3m-6.5.5 2.5 2.5" />
</g>`;

/** It always stands beside the provider's name, so screen readers skip it. A provider with no preset gets a key. */
export const logoOf = (preset: PresetName | undefined): Html =>
  html`<svg class="lk-provider-logo" viewBox="0 0 24 24" width="18" height="18" aria-hidden="true">
    ${preset ? LOGOS[preset] : KEY}
  </svg>`;
