import { html, type Html } from '../pages/html.js';
import { formatPrice } from '../products/product.entity.js';
import { totalOf, type CartLine } from './cart.js';

const removeButton = ({ product }: CartLine): Html =>
  html`<form method="post" action="/cart/${product.id}/remove">
    <button class="link" aria-label="Remove ${product.name}">Remove</button>
  </form>`;

const lineList = (lines: CartLine[], action?: (line: CartLine) => Html): Html =>
  html`<ul class="lines">
      ${lines.map(
        (line) =>
          html`<li data-kind="${line.product.kind}">
            <span class="what">${line.quantity} × ${line.product.name}</span>
            ${action?.(line)}
            <span class="price">${formatPrice(totalOf([line]))}</span>
          </li>`,
      )}
    </ul>
    <p class="total">Total <span>${formatPrice(totalOf(lines))}</span></p>`;

export function cartSummary(lines: CartLine[]): Html | undefined {
  if (lines.length === 0) return undefined;
  return html`<section class="card summary">
    <h2>Your cart</h2>
    ${lineList(lines)}
    <a class="button primary" href="/cart">Go to the cart</a>
  </section>`;
}

export function cartView(lines: CartLine[]): Html {
  if (lines.length === 0) {
    return html`<div class="card empty">
      <h1>Your cart is empty</h1>
      <p>What you add stays here while you look around.</p>
      <a class="button" href="/">See the teas</a>
    </div>`;
  }
  return html`<div class="card">
    <h1>Your cart</h1>
    ${lineList(lines, removeButton)}
    <form class="actions" method="post" action="/orders">
      <a href="/">Keep shopping</a>
      <button class="button primary">Place the order</button>
    </form>
  </div>`;
}
