import { AccountEntity } from 'nest-latchkey/accounts';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';

@Entity('orders')
export class Order {
  @PrimaryGeneratedColumn()
  id!: number;

  /** The shop keeps its books when a customer closes their account. */
  @ManyToOne(() => AccountEntity, { onDelete: 'SET NULL' })
  @JoinColumn({ foreignKeyConstraintName: 'orders_account' })
  account!: AccountEntity | null;

  @Column({ type: 'text' })
  items!: string;

  @Column()
  cents!: number;
}
