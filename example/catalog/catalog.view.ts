import { html, type Html } from '../pages/html.js';
import { formatPrice, type Product } from '../products/product.entity.js';
import type { Profile } from '../profile/profile.js';

const CUP = html`<svg viewBox="0 0 120 80" aria-hidden="true">
  <path class="steam" d="M48 22c-6-7 5-9 0-16M60 22c-6-7 5-9 0-16M72 22c-6-7 5-9 0-16" />
  <path class="handle" d="M86 40c17-3 16 19-5 19" />
  <path class="china" d="M31 34h58c0 22-9 35-22 37H53C40 69 31 56 31 34zM26 72h68c-3 7-65 7-68 0z" />
  <ellipse class="brew" cx="60" cy="34" rx="28" ry="6" />
</svg>`;

const productCard = ({ id, name, kind, cents, description }: Product, isFavourite: boolean): Html =>
  html`<li class="card product" data-kind="${kind}">
    <div class="picture">${CUP} <span class="tag">${kind}${isFavourite && ' · favourite'}</span></div>
    <h2>${name}</h2>
    <p>${description}</p>
    <form method="post" action="/cart/${id}/add">
      <strong>${formatPrice(cents)}</strong>
      <button class="button" aria-label="Add to cart: ${name}">Add to cart</button>
    </form>
  </li>`;

export const catalogView = (products: Product[], profile?: Profile): Html =>
  html`<h1>${profile ? html`Welcome back, <bdi>${profile.name}</bdi>` : 'Loose leaf teas'}</h1>
    <p class="lead">Fill a cart as a guest. Once you log in, it follows you to every device.</p>
    <ul class="products">
      ${products.map((product) => productCard(product, profile?.favourites.includes(product.kind) ?? false))}
    </ul>`;
