import { TableColumn, TableIndex, type MigrationInterface, type QueryRunner } from 'typeorm';

export class AddCheckoutKeys1798700000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.addColumn(
      'orders',
      new TableColumn({ name: 'checkoutKey', type: 'varchar', length: '64', isNullable: true }),
    );
    await runner.createIndex(
      'orders',
      new TableIndex({ name: 'orders_checkout_key', columnNames: ['checkoutKey'], isUnique: true }),
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropIndex('orders', 'orders_checkout_key');
    await runner.dropColumn('orders', 'checkoutKey');
  }
}
