import type { Order } from './order.entity.js';

export declare class OrdersService {
  findAll(): Promise<Order[]>;
  findFor(accountId: string): Promise<Order[]>;
  create(accountId: string, items: string[]): Promise<Order>;
  refund(id: number): Promise<void>;
  removeFor(accountId: string): Promise<void>;
}
