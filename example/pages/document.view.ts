import type { Request } from 'express';
import type { Account } from 'nest-latchkey/accounts';
import { isLocal } from '../inbox/loopback.guard.js';
import { themeOf, themeSwitch } from '../theme/theme.js';
import { html, type Content, type Html } from './html.js';

/** What a page's handler returns. */
export interface View {
  title: string;
  content: Html;
  /** Goes below the login prompt. */
  aside?: Html;
}

export interface Visitor {
  account: Account | undefined;
  prompt: Html | undefined;
  notice: string | undefined;
  cartSize: number;
  visits: number;
}

/** The account area and the admin area have one link each, which stands for all of their pages. */
const isAt = (request: Request, path: string): boolean =>
  request.path === path || /^\/account(\/admin)?/.exec(request.path)?.[0] === path;

const link = (request: Request, path: string, label: Content): Html =>
  html`<a href="${path}" aria-current="${isAt(request, path) ? 'page' : 'false'}">${label}</a>`;

const shopMenu = (request: Request, { account, cartSize }: Partial<Visitor> = {}): Html =>
  html`<nav aria-label="Shop">
    ${link(request, '/', 'Teas')}
    ${link(request, '/cart', html`Cart ${!!cartSize && html`<span class="count">${cartSize}</span>`}`)}
    ${isLocal(request) && link(request, '/inbox', 'Inbox')}
    ${account ? link(request, '/profile', 'Profile') : link(request, '/account/login', 'Log in')}
  </nav>`;

const accountMenu = (request: Request, account: Account): Html =>
  html`<nav class="tabs" aria-label="Account">
    ${link(request, '/profile', 'Profile')} ${link(request, '/orders', 'Orders')}
    ${link(request, '/account', 'Account')}
    ${account.roles.includes('admin') && link(request, '/account/admin', 'Admin')}
  </nav>`;

export function documentView(siteName: string, request: Request, view: View, visitor?: Visitor): Html {
  const { account, prompt, notice, visits } = visitor ?? {};
  return html`<!doctype html>
    <html lang="en" data-theme="${themeOf(request)}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${view.title} · ${siteName}</title>
        <link rel="icon" href="/logo.svg" />
        <link rel="stylesheet" href="/account/style.css" />
        <link rel="stylesheet" href="/shop.css" />
      </head>
      <body>
        <header>
          <a class="brand" href="/"><img src="/logo.svg" alt="" width="28" height="28" /> ${siteName}</a>
          ${shopMenu(request, visitor)}
        </header>
        <div class="columns">
          ${account && /^\/(account|profile|orders)\b/.test(request.path) && accountMenu(request, account)}
          <main>${notice && html`<p class="notice" role="status">${notice}</p>`} ${view.content}</main>
          ${prompt && html`<aside>${prompt} ${view.aside}</aside>`}
        </div>
        <footer>
          <p>An example for Latchkey. ${visits && html`Pages seen in this session: <strong>${visits}</strong>`}</p>
          ${themeSwitch(request)}
        </footer>
      </body>
    </html>`;
}
