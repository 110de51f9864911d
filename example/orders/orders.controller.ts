import { Controller, Get, UseInterceptors } from '@nestjs/common';
import { Authenticated, CurrentUser, HttpSession, Permissions, Session } from 'nest-latchkey';
import type { View } from '../pages/document.view.js';
import { InLayout } from '../pages/in-layout.interceptor.js';
import { VisitorTexts, type Texts } from '../texts/texts.js';
import { OrdersService } from './orders.service.js';
import { ordersView, SHOWN } from './orders.view.js';

@Authenticated()
@Controller('orders')
@UseInterceptors(InLayout)
export class OrdersController {
  constructor(private readonly orders: OrdersService) {}

  @Get()
  async own(@CurrentUser('id') id: string, @Session() session: HttpSession, @VisitorTexts() t: Texts): Promise<View> {
    const orders = await this.orders.newest(SHOWN, { account: { id } });
    return { title: t.yourOrders, content: ordersView(t, t.yourOrders, orders, await session.can('orders:read')) };
  }

  /** `permissions` in app.module.ts gives this to the roles `support` and `admin`. */
  @Permissions('orders:read')
  @Get('all')
  async all(@VisitorTexts() t: Texts): Promise<View> {
    return { title: t.allOrders, content: ordersView(t, t.allOrders, await this.orders.newest(SHOWN), false) };
  }
}
