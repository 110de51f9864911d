import { parseCookie } from 'cookie';
import type { Request } from 'express';
import { html, type Html } from '../pages/html.js';
import type { Texts } from '../texts/texts.js';

export enum Theme {
  Auto = 'auto',
  Light = 'light',
  Dark = 'dark',
}

export function themeOf(request: Request): Theme {
  const { theme } = parseCookie(request.headers.cookie ?? '');
  return Object.values(Theme).find((known: string) => known === theme) ?? Theme.Auto;
}

export const themeSwitch = (t: Texts, request: Request): Html =>
  html`<form class="switch" method="post" action="/theme" aria-label="${t.theme}">
    <input type="hidden" name="returnTo" value="${request.method === 'GET' ? request.originalUrl : '/'}" />
    ${Object.values(Theme).map(
      (theme) =>
        html`<button name="theme" value="${theme}" aria-pressed="${String(theme === themeOf(request))}">
          ${t.themes[theme]}
        </button>`,
    )}
  </form>`;
