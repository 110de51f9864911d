import type { Product } from '../products/product.entity.js';

/** Quantities by product id. Prices stay in the database, so a cart never holds a stale one. */
export type Cart = Record<string, number>;

export interface CartLine {
  product: Product;
  quantity: number;
}

/** A negative quantity takes away. */
export function mergeCarts(first: Cart, second: Cart): Cart {
  const merged = { ...first };
  for (const [id, quantity] of Object.entries(second)) merged[id] = (merged[id] ?? 0) + quantity;
  return Object.fromEntries(Object.entries(merged).filter(([, quantity]) => quantity > 0));
}

export const countItems = (cart: Cart): number => Object.values(cart).reduce((sum, quantity) => sum + quantity, 0);

export const describeLine = ({ product, quantity }: CartLine): string => `${quantity} × ${product.name}`;

export const totalOf = (lines: CartLine[]): number =>
  lines.reduce((sum, { product, quantity }) => sum + product.cents * quantity, 0);
