import { TableColumn, type MigrationInterface, type QueryRunner } from 'typeorm';

const DESCRIPTIONS = {
  Sencha: 'Gedämpfte Frühlingsblätter. Grasig, süß und frisch.',
  Assam: 'Kräftig und malzig. Verträgt auch Milch.',
  Tieguanyin: 'Gerollte Blätter mit Orchideenduft.',
  'Silver Needle': 'Flaumige Knospen. Mild, mit einem Hauch Melone.',
  'Earl Grey': 'Ceylon-Blätter mit Bergamottöl.',
  Hibiscus: 'Herb und rubinrot. Schmeckt heiß und auf Eis.',
};

export class AddGermanDescriptions1798600000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const column = new TableColumn({ name: 'germanDescription', type: 'varchar', length: '200', default: "''" });
    await runner.addColumn('product', column);
    for (const [name, germanDescription] of Object.entries(DESCRIPTIONS)) {
      await runner.manager.update('product', { name }, { germanDescription });
    }
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropColumn('product', 'germanDescription');
  }
}
