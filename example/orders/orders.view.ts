import { html, type Html } from '../pages/html.js';
import { formatPrice } from '../products/product.entity.js';
import type { Texts } from '../texts/texts.js';
import type { Order } from './order.entity.js';

export const SHOWN = 50;

const row = (t: Texts, { id, account, items, cents }: Order): Html =>
  html`<li>
    <p><strong>${t.order(id)}</strong> · <bdi>${account?.username ?? t.closedAccount}</bdi><br />${items}</p>
    <span class="price">${formatPrice(cents, t.language)}</span>
  </li>`;

export const ordersView = (t: Texts, title: string, orders: Order[], linksToAll: boolean): Html =>
  html`<div class="card orders">
    <h1>${title}</h1>
    <ul>
      ${orders.map((order) => row(t, order))}
    </ul>
    ${orders.length === 0 && html`<p>${t.noOrders}</p>`}
    ${orders.length === SHOWN && html`<p class="hint">${t.newestOnly(SHOWN)}</p>`}
    ${linksToAll && html`<p><a href="/orders/all">${t.allOrders}</a></p>`}
  </div>`;
