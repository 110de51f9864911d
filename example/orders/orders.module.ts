import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { CartModule } from '../cart/cart.module.js';
import { Config } from '../config.js';
import { InboxModule } from '../inbox/inbox.module.js';
import { CheckoutController } from './checkout.controller.js';
import { InboxNotifier, LogNotifier, OrderNotifier } from './order-notifier.js';
import { Order } from './order.entity.js';
import { OrdersController } from './orders.controller.js';
import { OrdersService } from './orders.service.js';

@Module({
  imports: [TypeOrmModule.forFeature([Order]), CartModule, InboxModule],
  controllers: [CheckoutController, OrdersController],
  providers: [
    OrdersService,
    InboxNotifier,
    LogNotifier,
    {
      provide: OrderNotifier,
      inject: [Config, InboxNotifier, LogNotifier],
      useFactory: (config: Config, inbox: InboxNotifier, log: LogNotifier) => ({ inbox, log })[config.orderNotifier],
    },
  ],
  exports: [OrdersService],
})
export class OrdersModule {}
