import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

export const KINDS = ['black', 'green', 'herbal', 'oolong', 'white'] as const;

@Entity()
export class Product {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column({ length: 60 })
  name!: string;

  @Column({ length: 20 })
  kind!: string;

  @Column()
  cents!: number;

  @Column({ length: 200 })
  description!: string;
}

export const formatPrice = (cents: number): string =>
  (cents / 100).toLocaleString('en', { style: 'currency', currency: 'EUR' });
