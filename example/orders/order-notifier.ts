import { Injectable, Logger } from '@nestjs/common';
import type { Account } from 'nest-latchkey/accounts';
import { totalOf, type CartLine } from '../cart/cart.js';
import { Inbox } from '../inbox/inbox.js';
import { formatPrice } from '../products/product.entity.js';

export interface PlacedOrder {
  customer: Account;
  lines: CartLine[];
}

/** The contract, and the token to inject. orders.module.ts chooses the class behind it. */
export abstract class OrderNotifier {
  abstract notify(order: PlacedOrder): void | Promise<void>;
}

@Injectable()
export class InboxNotifier implements OrderNotifier {
  constructor(private readonly inbox: Inbox) {}

  notify({ customer, lines }: PlacedOrder): void {
    const items = lines.map(({ product, quantity }) => `${quantity} × ${product.name}`).join('\n');
    const text = `Thank you for your order, ${customer.profile.fullName ?? customer.username}.\n\n${items}\n\nTotal: ${formatPrice(totalOf(lines))}`;
    this.inbox.send({ to: customer.email, subject: 'Your order', text });
  }
}

@Injectable()
export class LogNotifier implements OrderNotifier {
  private readonly logger = new Logger('Orders');

  notify({ customer, lines }: PlacedOrder): void {
    this.logger.log(`Account ${customer.id} ordered for ${formatPrice(totalOf(lines))}`);
  }
}
