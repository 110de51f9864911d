import { html, type Html } from '../pages/html.js';
import { formatPrice } from '../products/product.entity.js';
import type { Order } from './order.entity.js';

const row = ({ id, account, items, cents }: Order): Html =>
  html`<li>
    <strong>Order ${id}</strong> by <bdi>${account?.username ?? 'a closed account'}</bdi>: ${items}, for
    ${formatPrice(cents)}
  </li>`;

export const ordersView = (title: string, orders: Order[], linksToAll: boolean): Html =>
  html`<div class="card">
    <h1>${title}</h1>
    ${
      orders.length > 0
        ? html`<ul>
            ${orders.map(row)}
          </ul>`
        : html`<p>There are none yet.</p>`
    }
    ${linksToAll && html`<p><a href="/orders/all">Every customer's orders</a></p>`}
  </div>`;
