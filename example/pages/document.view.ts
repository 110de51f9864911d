import type { Request } from 'express';
import type { Account } from 'nest-latchkey/accounts';
import { isLocal } from '../inbox/loopback.guard.js';
import { textsFor, type Texts } from '../texts/texts.js';
import { themeOf, themeSwitch } from '../theme/theme.js';
import { html, type Content, type Html } from './html.js';

/** What a page's handler returns. */
export interface View {
  title: string;
  content: Html;
  /** Goes beside the content, below a guest's login prompt. */
  aside?: Html;
}

export interface Visitor {
  account?: Account;
  prompt?: Html;
  notice?: string;
  refusal?: string;
  cartSize?: number;
  visits?: number;
}

/** The account area and the admin area have one link each, which stands for all of their pages. */
const isAt = (request: Request, path: string): boolean =>
  request.path === path || /^\/account(\/admin)?/.exec(request.path)?.[0] === path;

function menu(t: Texts, request: Request, { account, cartSize }: Visitor): Html {
  const link = (path: string, label: Content): Html =>
    html`<a href="${path}" aria-current="${isAt(request, path) ? 'page' : 'false'}">${label}</a> `;
  return html`<nav aria-label="${t.menu}">
    ${link('/', t.teas)} ${link('/cart', html`${t.cart} ${!!cartSize && html`<span class="count">${cartSize}</span>`}`)}
    ${account ? [link('/orders', t.orders), link('/account', t.account)] : link('/account/login', t.logIn)}
    ${account?.roles.includes('admin') && link('/account/admin', t.admin)}
    ${isLocal(request) && link('/inbox', t.inbox)}
  </nav>`;
}

export function documentView(siteName: string, request: Request, view: View, visitor: Visitor = {}): Html {
  const { account, prompt, notice, refusal, visits } = visitor;
  const t = textsFor(request);
  // A member's prompt is one line with a logout button. A guest's is the whole login form.
  const [inHeader, beside] = account ? [prompt, undefined] : [undefined, prompt];
  return html`<!doctype html>
    <html lang="${t.language}" data-theme="${themeOf(request)}">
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
          ${menu(t, request, visitor)} ${inHeader}
        </header>
        <div class="columns">
          <main>
            ${notice && html`<p class="notice" role="status">${notice}</p>`}
            ${refusal && html`<p class="notice refusal" role="alert">${refusal}</p>`} ${view.content}
          </main>
          ${(beside ?? view.aside) && html`<aside>${beside} ${view.aside}</aside>`}
        </div>
        <footer>
          <p>${t.about} ${visits && html`${t.visits} <strong>${visits}</strong>`}</p>
          ${themeSwitch(t, request)}
        </footer>
      </body>
    </html>`;
}
