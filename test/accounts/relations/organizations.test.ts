import { getRepositoryToken } from '@nestjs/typeorm';
import { MembershipEntity, OrganizationEntity, OrganizationsService, withAccounts } from 'nest-latchkey/accounts';
import * as orm from 'typeorm';
import { tablesIn } from '../../cli/tables.js';
import { databaseKinds } from '../../support/databases.js';
import { someone } from '../site.js';
import { boot, changesOf, emptyDatabase, open } from './support.js';

const { Entity, EntitySchema, In, ManyToOne, PrimaryColumn } = orm;

/** Declared on first use, as a test beside this one needs a TypeORM that no decorator has touched. */
let declared;
const entities = () => (declared ??= declareEntities());

function declareEntities() {
  @Entity('tasks')
  class Task {
    @PrimaryColumn() id: number;
    @ManyToOne(() => OrganizationEntity, { onDelete: 'CASCADE', cascade: true }) organization;
    @ManyToOne(() => MembershipEntity, { onDelete: 'SET NULL' }) assignee;
  }
  const Invoice = new EntitySchema({
    name: 'Invoice',
    columns: { id: { type: Number, primary: true } },
    relations: {
      organization: { type: 'many-to-one', target: () => OrganizationEntity },
      readers: { type: 'many-to-many', target: () => MembershipEntity, joinTable: { name: 'readers' } },
    },
  });
  return { Task, Invoice };
}

const optionsFor = (database, more = {}, own = undefined) =>
  withAccounts({ ...database.options, retryAttempts: 0, entities: more.entities ?? entities(), ...more }, own);

/** An app with one organization, which has an owner and a member. */
async function start(options, session = {}) {
  const { app, source, accounts } = await boot(options, session, [], { organizations: true });
  const organizations = app.get(OrganizationsService);
  const [owner, member] = [await accounts.create(someone()), await accounts.create(someone())];
  const { policy: _policy, ...organization } = await organizations.create({ name: 'Café 東京', ownerId: owner.id });
  const { joinedAt } = await organizations.addMember(organization.id, member.id);
  const membership = await source.manager.findOneBy(MembershipEntity, { accountId: member.id });
  expect(membership).toEqual({
    ...{ id: expect.any(String), organizationId: organization.id, accountId: member.id },
    ...{ roles: ['member'], joinedAt },
  });
  return { source, manager: source.manager, accounts, organizations, organization, member, membership };
}

async function expectRelationsToWork({ source, manager, organization, member, membership }) {
  const { Task, Invoice } = entities();
  await manager.save(Task, { id: 1, organization, assignee: membership });
  await manager.save(Invoice, { id: 1, organization, readers: [{ id: membership.id }] });
  const whole = { ...membership, organization, account: member };
  const both = { organization: true, account: true };
  const where = { organization: { slug: organization.slug }, assignee: { account: { email: member.email } } };
  expect(await manager.find(Task, { where, relations: { organization: true, assignee: both }, take: 5 })).toEqual([
    { id: 1, organization, assignee: whole },
  ]);
  expect(await manager.find(Invoice, { relations: { organization: true, readers: both }, take: 5 })).toEqual([
    { id: 1, organization, readers: [whole] },
  ]);
  for (const relation of ['organization', 'assignee'])
    await expect(manager.insert(Task, { id: 2, [relation]: { id: 'none' } })).rejects.toThrow(/foreign key/i);
  expect(await changesOf(source)).toEqual([]);
}

describe.each(databaseKinds)('on %s', (kind) => {
  test('relations join, change nothing, and follow their onDelete', async () => {
    const database = await emptyDatabase(kind);
    const app = await start(optionsFor(database, { synchronize: true }));
    await expectRelationsToWork(app);
    const [{ manager, organizations, organization, member, membership }, { Task, Invoice }] = [app, entities()];

    const strange = [
      [OrganizationEntity, { id: 'é' }],
      [OrganizationEntity, { slug: In(['é']) }],
      ...['id', 'organizationId', 'accountId', 'roles'].map((name) => [MembershipEntity, { [name]: 'é' }]),
      [Task, { organization: { id: 'é' } }],
      [Task, { assignee: { organization: { id: 'é' } } }],
    ];
    for (const [entity, where] of strange) expect(await manager.countBy(entity, where)).toBe(0);
    expect(await manager.countBy(OrganizationEntity, { name: 'Café 東京' })).toBe(1);

    const rows = () =>
      Promise.all(
        ['organizations', 'memberships'].map((it) => database.query(`SELECT * FROM latchkey_${it} ORDER BY id`)),
      );
    const before = await rows();
    await manager.save(Task, { id: 1, organization: { ...organization, name: 'Other' } });
    await manager.save(MembershipEntity, { ...membership, roles: ['owner'] });
    const writes = [
      () => manager.save(Task, { id: 3, organization: { id: 'new' } }),
      () => manager.update(OrganizationEntity, organization.id, { name: 'Other' }),
      () => manager.delete(OrganizationEntity, organization.id),
      () => manager.insert(MembershipEntity, { ...membership, id: 'new' }),
      () => manager.save(MembershipEntity, { id: membership.id, account: { id: 'other' } }),
      () => manager.delete(MembershipEntity, membership.id),
    ];
    const refusal = { code: 'ACCOUNT_READ_ONLY', message: expect.stringContaining('OrganizationsService') };
    for (const write of writes) await expect(write()).rejects.toMatchObject(refusal);
    await expect(organizations.delete(organization.id)).rejects.toMatchObject({
      code: 'ORGANIZATION_IN_USE',
      status: 409,
    });
    expect(await rows()).toEqual(before);

    await organizations.removeMember(organization.id, member.id);
    expect(await manager.find(Task, { relations: { assignee: true } })).toEqual([{ id: 1, assignee: null }]);
    expect(await manager.find(Invoice, { relations: { readers: true } })).toEqual([{ id: 1, readers: [] }]);
    await manager.delete(Invoice, 1);
    await organizations.delete(organization.id);
    for (const entity of [Task, OrganizationEntity, MembershipEntity]) expect(await manager.count(entity)).toBe(0);
  });

  test('a generated migration runs before any app, with a naming strategy, prefixes and a schema', async () => {
    class Shouting extends orm.DefaultNamingStrategy {
      tableName = (target, given) => `t_${super.tableName(target, given)}`;
      columnName = (property, given, prefixes) => super.columnName(property, given, prefixes).toUpperCase();
    }
    const database = await emptyDatabase(kind);
    const schema = kind === 'postgres' ? 'shop' : undefined;
    if (schema) await database.query('CREATE SCHEMA shop');
    const prefix = { tablePrefix: 'auth_' };
    const options = optionsFor(database, { namingStrategy: new Shouting(), entityPrefix: 'app_', schema }, prefix);
    const changes = await changesOf(await open(options));
    class Tasks1700000000000 {
      async up(runner) {
        for (const { query, parameters } of changes) await runner.query(query, parameters);
      }
    }
    await (await open({ ...options, migrations: [Tasks1700000000000] })).runMigrations();
    await expectRelationsToWork(await start(options, prefix));
  });

  test('an app that relates to neither gets no table of theirs, and can still read them with the option', async () => {
    const database = await emptyDatabase(kind);
    const options = optionsFor(database, { entities: [], synchronize: true });
    const { source } = await boot(options);
    expect(source.entityMetadatas.map(({ name }) => name)).toEqual(['AccountEntity']);
    expect((await tablesIn(database)).filter((name) => /organization|membership/.test(name))).toEqual([]);

    const { manager, organization, member, membership } = await start(options);
    const query = { where: { id: membership.id }, relations: { organization: true, account: true } };
    expect(await manager.findOne(MembershipEntity, query)).toEqual({ ...membership, organization, account: member });
    await expect(manager.delete(MembershipEntity, membership.id)).rejects.toMatchObject({ code: 'ACCOUNT_READ_ONLY' });
  });
});

test("an app's own OrganizationEntity and its table stay its own", async () => {
  const database = await emptyDatabase('sqlite');
  // With globs, Latchkey's entities are declared first.
  withAccounts({});
  const own = {};
  {
    @Entity('organizations')
    class OrganizationEntity {
      @PrimaryColumn() id: number;
    }
    @Entity('teams')
    class Team {
      @PrimaryColumn() id: number;
      @ManyToOne('OrganizationEntity') organization;
    }
    Object.assign(own, { OrganizationEntity, Team });
  }
  const { manager } = await open(optionsFor(database, { entities: own, synchronize: true }, { tablePrefix: '' }));
  await manager.insert('OrganizationEntity', { id: 7 });
  await manager.insert(own.Team, { id: 1, organization: { id: 7 } });
  expect(await manager.find('teams', { relations: { organization: true } })).toEqual([
    { id: 1, organization: { id: 7 } },
  ]);
  expect(getRepositoryToken(OrganizationEntity)).not.toBe(getRepositoryToken(own.OrganizationEntity));

  const both = optionsFor(database, { entities: { ...own, ...entities() } }, { tablePrefix: '' });
  await expect(open(both)).rejects.toThrow('entity OrganizationEntity for the table organizations');
});

test.each([{}, { onDelete: 'RESTRICT' }, { onDelete: 'SET NULL', nullable: false }])(
  'a relation to a membership with %j is refused, as it would keep a member in',
  async (options) => {
    @Entity('shifts')
    class Shift {
      @PrimaryColumn() id: number;
      @ManyToOne(() => MembershipEntity, options) member;
    }
    const opening = open(optionsFor(await emptyDatabase('sqlite'), { entities: [Shift] }));
    await expect(opening).rejects.toThrow('from Shift to MembershipEntity that would keep a member from being removed');
  },
);
