import { randomUUID } from 'node:crypto';
import type { Account } from 'nest-latchkey/accounts';
import { html, type Content, type Html } from '../pages/html.js';
import type { FormAction } from '../pages/own-form.guard.js';
import { formatPrice, type Product } from '../products/product.entity.js';
import type { Texts } from '../texts/texts.js';

interface Shopper {
  account: Account | undefined;
  favourites: string[];
  action: FormAction;
}

const CUP = html`<svg viewBox="0 0 120 80" aria-hidden="true">
  <path class="steam" d="M48 22c-6-7 5-9 0-16M60 22c-6-7 5-9 0-16M72 22c-6-7 5-9 0-16" />
  <path class="handle" d="M86 40c17-3 16 19-5 19" />
  <path class="china" d="M31 34h58c0 22-9 35-22 37H53C40 69 31 56 31 34zM26 72h68c-3 7-65 7-68 0z" />
  <ellipse class="brew" cx="60" cy="34" rx="28" ry="6" />
</svg>`;

const addButton = (t: Texts, { id, name }: Product, action: FormAction): Content =>
  action &&
  html`<form method="post" action="${action(`/cart/${id}/add`)}">
    <input type="hidden" name="formId" value="${randomUUID()}" />
    <button class="button" aria-label="${t.add}: ${name}">${t.add}</button>
  </form>`;

function productCard(t: Texts, product: Product, { favourites, action }: Shopper): Html {
  const { name, kind, cents, description, germanDescription } = product;
  return html`<li class="card product" data-kind="${kind}">
    <div class="picture">
      ${CUP} <span class="tag">${t.kinds[kind]}${favourites.includes(kind) && ` · ${t.favourite}`}</span>
    </div>
    <h2>${name}</h2>
    ${t.language === 'de' && germanDescription ? html`<p>${germanDescription}</p>` : html`<p lang="en">${description}</p>`}
    <div class="offer"><strong>${formatPrice(cents, t.language)}</strong> ${addButton(t, product, action)}</div>
  </li>`;
}

export function catalogView(t: Texts, products: Product[], shopper: Shopper): Html {
  const { account, action } = shopper;
  const name = account?.profile.fullName;
  const lead = account ? t.forMembers : t.forGuests;
  return html`<h1>${name ? html`${t.welcome} <bdi>${name}</bdi>` : t.headline}</h1>
    <p class="lead">${action ? lead : t.onlyLooking}</p>
    <ul class="products">
      ${products.map((product) => productCard(t, product, shopper))}
    </ul>`;
}
