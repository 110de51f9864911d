import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

export const KINDS = ['black', 'green', 'herbal', 'oolong', 'white'] as const;
export type Kind = (typeof KINDS)[number];

@Entity()
export class Product {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column({ length: 60 })
  name!: string;

  @Column({ type: 'varchar', length: 20 })
  kind!: Kind;

  @Column()
  cents!: number;

  @Column({ length: 200 })
  description!: string;

  @Column({ length: 200, default: '' })
  germanDescription!: string;
}

export const formatPrice = (cents: number, language: string): string =>
  (cents / 100).toLocaleString(language, { style: 'currency', currency: 'EUR' });
