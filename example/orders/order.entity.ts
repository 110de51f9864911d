import { AccountEntity } from 'nest-latchkey/accounts';
import { Column, Entity, Index, JoinColumn, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';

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

  /** Unique, so a cart that was shown once is ordered once, from however many devices. */
  @Index('orders_checkout_key', { unique: true })
  @Column({ type: 'varchar', length: 64, nullable: true, select: false })
  checkoutKey!: string | null;
}
