import { Table, type MigrationInterface, type QueryRunner } from 'typeorm';

const TEAS = [
  ['Sencha', 'green', 850, 'Steamed spring leaves. Grassy, sweet and bright.'],
  ['Assam', 'black', 690, 'Strong and malty. It stands up to milk.'],
  ['Tieguanyin', 'oolong', 1240, 'Rolled leaves with a scent of orchids.'],
  ['Silver Needle', 'white', 1580, 'Downy buds. Soft, with a hint of melon.'],
  ['Earl Grey', 'black', 740, 'Ceylon leaves with oil of bergamot.'],
  ['Hibiscus', 'herbal', 560, 'Tart and ruby red. Good hot or over ice.'],
] as const;

export class CreateProducts1790000000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const integer = runner.dataSource.driver.normalizeType({ type: Number });
    await runner.createTable(
      new Table({
        name: 'product',
        columns: [
          { name: 'id', type: integer, isPrimary: true, isGenerated: true, generationStrategy: 'increment' },
          { name: 'name', type: 'varchar', length: '60' },
          { name: 'kind', type: 'varchar', length: '20' },
          { name: 'cents', type: integer },
          { name: 'description', type: 'varchar', length: '200' },
        ],
      }),
    );
    await runner.manager
      .createQueryBuilder()
      .insert()
      .into('product', ['name', 'kind', 'cents', 'description'])
      .values(TEAS.map(([name, kind, cents, description]) => ({ name, kind, cents, description })))
      // Otherwise TypeORM reads the rows back by today's entity, which has columns that come later.
      .updateEntity(false)
      .execute();
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('product');
  }
}
