import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Repository, type FindOptionsWhere } from 'typeorm';
import { describeLine, totalOf, type CartLine } from '../cart/cart.js';
import { Order } from './order.entity.js';

const itemsOf = (lines: CartLine[]): string => lines.map(describeLine).join(', ');

@Injectable()
export class OrdersService {
  constructor(@InjectRepository(Order) private readonly orders: Repository<Order>) {}

  /** Stands for one customer's next order, with just these teas at just these prices. */
  async checkoutKey(accountId: string, lines: CartLine[]): Promise<string> {
    const [previous] = await this.newest(1, { account: { id: accountId } });
    const offer = lines.map(({ product, quantity }) => [product.id, product.name, product.cents, quantity]);
    return createHash('sha256')
      .update(JSON.stringify([accountId, previous?.id, offer]))
      .digest('hex');
  }

  /** A crash just after an order leaves its teas in the cart, and the customer without an answer. */
  async lastIfSame(accountId: string, lines: CartLine[]): Promise<Order | undefined> {
    const [last] = await this.newest(1, { account: { id: accountId } });
    return last?.items === itemsOf(lines) ? last : undefined;
  }

  /** Gives nothing if another request has just placed this order. */
  async create(accountId: string, checkoutKey: string, lines: CartLine[]): Promise<Order | undefined> {
    const items = itemsOf(lines);
    const order = this.orders.create({ account: { id: accountId }, checkoutKey, items, cents: totalOf(lines) });
    try {
      await this.orders.insert(order);
      return order;
    } catch (error) {
      if (await this.find(accountId, checkoutKey)) return undefined;
      throw error;
    }
  }

  find(accountId: string, checkoutKey: string): Promise<Order | null> {
    return this.orders.findOneBy({ account: { id: accountId }, checkoutKey });
  }

  newest(take: number, where: FindOptionsWhere<Order> = {}): Promise<Order[]> {
    return this.orders.find({ where, relations: { account: true }, order: { id: 'DESC' }, take });
  }

  allOf(accountId: string): Promise<Order[]> {
    return this.orders.find({ where: { account: { id: accountId } }, order: { id: 'ASC' } });
  }
}
