import { Injectable } from '@nestjs/common';
import { SessionService } from 'nest-latchkey';
import { ProductsService } from '../products/products.service.js';
import { mergeCarts, type CartLine } from './cart.js';

/** The same code serves guests and members. `keep` in account-options.ts moves the cart to the account at login. */
@Injectable()
export class CartService {
  constructor(
    private readonly session: SessionService,
    private readonly products: ProductsService,
  ) {}

  add(id: number): void {
    // `update` is replayed after a parallel write, so what another tab or device adds is not lost.
    this.session.update('cart', (cart = {}) => mergeCarts(cart, { [id]: 1 }));
  }

  remove(id: number): void {
    // A change in place is saved too, and merges by key with what other requests do.
    delete this.session.get('cart')?.[id];
  }

  /** Leaves what another device has added meanwhile. */
  takeOut(lines: CartLine[]): void {
    const taken = Object.fromEntries(lines.map(({ product, quantity }) => [product.id, -quantity]));
    this.session.update('cart', (cart = {}) => mergeCarts(cart, taken));
  }

  /** Also drops from the cart what the shop no longer sells. */
  async lines(): Promise<CartLine[]> {
    const cart = this.session.get('cart') ?? {};
    const ids = Object.keys(cart).map(Number);
    const products = await this.products.list(ids);
    for (const id of ids) if (!products.some((product) => product.id === id)) this.remove(id);
    return products.map((product) => ({ product, quantity: cart[product.id] ?? 0 }));
  }
}
