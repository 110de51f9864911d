import { Controller, Get, HttpStatus, Post, Redirect, UseInterceptors } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Authenticated, CurrentUser, HttpSession, LockSession, Permissions, Session } from 'nest-latchkey';
import type { Account } from 'nest-latchkey/accounts';
import { Repository, type FindOptionsWhere } from 'typeorm';
import { totalOf } from '../cart/cart.js';
import { CartService } from '../cart/cart.service.js';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { OrderNotifier } from './order-notifier.js';
import { Order } from './order.entity.js';
import { ordersView } from './orders.view.js';

@Authenticated()
@Controller('orders')
export class OrdersController {
  constructor(
    @InjectRepository(Order) private readonly orders: Repository<Order>,
    private readonly cart: CartService,
    private readonly notifier: OrderNotifier,
  ) {}

  @Get()
  @UseInterceptors(InLayout)
  async own(@CurrentUser('id') id: string, @Session() session: HttpSession): Promise<View> {
    const [title, orders] = ['Your orders', await this.latest({ account: { id } })];
    return { title, content: ordersView(title, orders, await session.can('orders:read')) };
  }

  /** `permissions` in app.module.ts gives this to the roles `support` and `admin`. */
  @Permissions('orders:read')
  @Get('all')
  @UseInterceptors(InLayout)
  async all(): Promise<View> {
    const title = 'All orders';
    return { title, content: ordersView(title, await this.latest({}), false) };
  }

  /** A guest logs in and comes back to the cart. The lock makes one order of a double click. */
  @LockSession()
  @Post()
  @Redirect('/cart', HttpStatus.SEE_OTHER)
  async place(@CurrentUser() customer: Account, @Session() session: HttpSession): Promise<void> {
    const lines = await this.cart.lines();
    if (lines.length === 0) return session.reflash('notice');
    const items = lines.map(({ product, quantity }) => `${quantity} × ${product.name}`).join(', ');
    await this.orders.insert({ account: { id: customer.id }, items, cents: totalOf(lines) });
    await this.notifier.notify({ customer, lines });
    this.cart.empty();
    session.flash('notice', 'Thank you. Your order is placed.');
  }

  private latest(where: FindOptionsWhere<Order>): Promise<Order[]> {
    return this.orders.find({ where, relations: { account: true }, order: { id: 'DESC' }, take: 50 });
  }
}
