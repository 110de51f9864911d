import { Body, Controller, Get, HttpStatus, Logger, Post, Redirect, UseGuards, UseInterceptors } from '@nestjs/common';
import { Authenticated, CurrentUser, HttpSession, LockSession, Session } from 'nest-latchkey';
import type { Account } from 'nest-latchkey/accounts';
import { CartService } from '../cart/cart.service.js';
import { cartView } from '../cart/cart.view.js';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { formAction, OwnFormGuard } from '../pages/own-form.guard.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';
import { OrderNotifier } from './order-notifier.js';
import { OrdersService } from './orders.service.js';

@Controller('cart')
export class CheckoutController {
  private readonly logger = new Logger(CheckoutController.name);

  constructor(
    private readonly cart: CartService,
    private readonly orders: OrdersService,
    private readonly notifier: OrderNotifier,
  ) {}

  @Get()
  @UseInterceptors(InLayout)
  async show(@Session() session: HttpSession, @VisitorTexts() t: Texts): Promise<View> {
    const lines = await this.cart.lines();
    const key = session.userId && (await this.orders.checkoutKey(session.userId, lines));
    const same = session.userId ? await this.orders.lastIfSame(session.userId, lines) : undefined;
    return { title: t.yourCart, content: cartView(t, lines, formAction(session), key, same?.id) };
  }

  /** Orders what the form's page showed, or nothing. The lock makes a second click wait until the first is done. */
  @Authenticated()
  @LockSession()
  @Post('order')
  @UseGuards(OwnFormGuard)
  @Redirect('/cart', HttpStatus.SEE_OTHER)
  async order(
    @Body('checkoutKey') shown: unknown,
    @CurrentUser() customer: Account,
    @Session() session: HttpSession,
    @VisitorTexts() t: Texts,
  ): Promise<void> {
    const lines = await this.cart.lines();
    const key = await this.orders.checkoutKey(customer.id, lines);
    const created = lines.length > 0 && shown === key && (await this.orders.create(customer.id, key, lines));
    if (created) {
      this.cart.takeOut(lines);
      try {
        await this.notifier.notify(created, customer, t);
      } catch (error) {
        // The order stands. An error page would make the customer order again.
        this.logger.error(error);
      }
    }
    // A form that is sent again gets its first answer.
    const order = typeof shown === 'string' && /^\w+$/.test(shown) && (await this.orders.find(customer.id, shown));
    if (order) session.flash('notice', t.placed(order.id));
    else session.flash('refusal', t.cartChanged);
  }
}
