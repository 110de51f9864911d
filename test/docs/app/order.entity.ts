export class Order {
  id!: number;
  accountId!: string;
  total!: number;
  items!: string[];
}
