import { html, type Content, type Html } from '../pages/html.js';
import type { FormAction } from '../pages/own-form.guard.js';
import { formatPrice } from '../products/product.entity.js';
import type { Texts } from '../texts/texts.js';
import { describeLine, totalOf, type CartLine } from './cart.js';

const removeButton = (t: Texts, { product }: CartLine, action: FormAction): Content =>
  action &&
  html`<form method="post" action="${action(`/cart/${product.id}/remove`)}">
    <button class="link" aria-label="${t.remove}: ${product.name}">${t.remove}</button>
  </form>`;

const lineList = (t: Texts, lines: CartLine[], action?: FormAction): Html =>
  html`<ul class="lines">
      ${lines.map(
        (line) =>
          html`<li data-kind="${line.product.kind}">
            <span class="what">${describeLine(line)}</span>
            ${removeButton(t, line, action)}
            <span class="price">${formatPrice(totalOf([line]), t.language)}</span>
          </li>`,
      )}
    </ul>
    <p class="total">${t.total} <span>${formatPrice(totalOf(lines), t.language)}</span></p>`;

function orderButton(t: Texts, action: FormAction, checkoutKey: string | undefined): Html {
  if (!action) return html`<p class="hint">${t.onlyLooking}</p>`;
  if (!checkoutKey) return html`<a class="button primary" href="/account/login?returnTo=/cart">${t.logInToOrder}</a>`;
  return html`<form method="post" action="${action('/cart/order')}">
    <input type="hidden" name="checkoutKey" value="${checkoutKey}" />
    <button class="button primary">${t.place}</button>
  </form>`;
}

export function cartSummary(t: Texts, lines: CartLine[]): Html | undefined {
  if (lines.length === 0) return undefined;
  return html`<section class="card summary">
    <h2>${t.yourCart}</h2>
    ${lineList(t, lines)}
    <a class="button primary" href="/cart">${t.toCart}</a>
  </section>`;
}

/** A guest has no `checkoutKey`. */
export function cartView(
  t: Texts,
  lines: CartLine[],
  action: FormAction,
  checkoutKey: string | undefined,
  sameOrder?: number,
): Html {
  if (lines.length === 0) {
    return html`<div class="card empty">
      <h1>${t.emptyCart}</h1>
      <p>${t.emptyCartHint}</p>
      <a class="button" href="/">${t.toTeas}</a>
    </div>`;
  }
  return html`<div class="card">
    <h1>${t.yourCart}</h1>
    ${lineList(t, lines, action)} ${sameOrder !== undefined && html`<p class="hint">${t.sameAsLast(sameOrder)}</p>`}
    <div class="actions"><a href="/">${t.toTeas}</a> ${orderButton(t, action, checkoutKey)}</div>
  </div>`;
}
