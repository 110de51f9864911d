import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';

export class CreateOrders1798000000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const { driver, options } = runner.dataSource;
    const integer = driver.normalizeType({ type: Number });
    // MySQL takes a foreign key only between columns of one character set. `migration:generate` writes this by itself.
    const likeIds = ['mysql', 'mariadb'].includes(options.type) && { charset: 'ascii', collation: 'ascii_bin' };
    await runner.createTable(
      new Table({
        name: 'orders',
        columns: [
          { name: 'id', type: integer, isPrimary: true, isGenerated: true, generationStrategy: 'increment' },
          { name: 'items', type: 'text' },
          { name: 'cents', type: integer },
          { name: 'accountId', type: 'varchar', length: '64', isNullable: true, ...likeIds },
        ],
        foreignKeys: [
          {
            name: 'orders_account',
            columnNames: ['accountId'],
            referencedTableName: 'latchkey_accounts',
            referencedColumnNames: ['id'],
            onDelete: 'SET NULL',
            onUpdate: 'NO ACTION',
          },
        ],
      }),
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('orders');
  }
}
