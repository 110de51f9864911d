import { Controller, HttpStatus, Post, Redirect } from '@nestjs/common';
import { Authenticated, CurrentUser, HttpSession, LockSession, Session } from 'nest-latchkey';
import type { Account } from 'nest-latchkey/accounts';
import { CartService } from '../cart/cart.service.js';
import { OrderNotifier } from './order-notifier.js';

@Controller('orders')
export class OrdersController {
  constructor(
    private readonly cart: CartService,
    private readonly notifier: OrderNotifier,
  ) {}

  /** A guest logs in and comes back to the cart. The lock makes one order of a double click. */
  @Authenticated()
  @LockSession()
  @Post()
  @Redirect('/cart', HttpStatus.SEE_OTHER)
  async place(@CurrentUser() customer: Account, @Session() session: HttpSession): Promise<void> {
    const lines = await this.cart.lines();
    if (lines.length === 0) return session.reflash('notice');
    await this.notifier.notify({ customer, lines });
    this.cart.empty();
    session.flash('notice', 'Thank you. Your order is placed.');
  }
}
