import { Injectable, Logger } from '@nestjs/common';
import type { Account } from 'nest-latchkey/accounts';
import { Inbox } from '../inbox/inbox.js';
import { formatPrice } from '../products/product.entity.js';
import type { Texts } from '../texts/texts.js';
import type { Order } from './order.entity.js';

/** The contract, and the token to inject. orders.module.ts chooses the class behind it. */
export abstract class OrderNotifier {
  abstract notify(order: Order, customer: Account, t: Texts): void | Promise<void>;
}

@Injectable()
export class InboxNotifier implements OrderNotifier {
  constructor(private readonly inbox: Inbox) {}

  notify({ id, items, cents }: Order, { email, username, profile }: Account, t: Texts): void {
    const text = `${t.thanks(profile.fullName ?? username)}\n\n${items}\n\n${t.total}: ${formatPrice(cents, t.language)}`;
    this.inbox.send({ to: email, subject: t.order(id), text });
  }
}

@Injectable()
export class LogNotifier implements OrderNotifier {
  private readonly logger = new Logger('Orders');

  notify({ cents }: Order, customer: Account): void {
    this.logger.log(`Account ${customer.id} ordered for ${formatPrice(cents, 'en')}`);
  }
}
