// The example's database and accounts. The TypeORM CLI and `latchkey` take the compiled copy, example/dist/ormconfig.js.
import libsql from 'libsql';
import { withAccounts } from 'nest-latchkey/accounts';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { accountOptions } from './example/account-options.js';
import { Config } from './example/config.js';
import { CreateProducts1790000000000 } from './example/migrations/1790000000000-create-products.js';
import { CreateOrders1798000000000 } from './example/migrations/1798000000000-create-orders.js';
import { AddGermanDescriptions1798600000000 } from './example/migrations/1798600000000-add-german-descriptions.js';
import { AddCheckoutKeys1798700000000 } from './example/migrations/1798700000000-add-checkout-keys.js';
import { Order } from './example/orders/order.entity.js';
import { Product } from './example/products/product.entity.js';

export const databaseOptions = (
  url = process.env.DATABASE_URL || 'sqlite:example/data/shop.sqlite',
): DataSourceOptions => withAccounts(optionsFor(url));

function optionsFor(url: string): DataSourceOptions {
  // Latchkey's tables are not listed: it brings its own migrations.
  const schema = {
    entities: [Product, Order],
    migrations: [
      CreateProducts1790000000000,
      CreateOrders1798000000000,
      AddGermanDescriptions1798600000000,
      AddCheckoutKeys1798700000000,
    ],
  };
  if (url.startsWith('mysql://')) return { ...schema, type: 'mysql', url, charset: 'utf8mb4' };
  if (url.startsWith('mariadb://')) return { ...schema, type: 'mariadb', url, charset: 'utf8mb4' };
  if (/^postgres(ql)?:\/\//.test(url)) return { ...schema, type: 'postgres', url };
  const file = /^sqlite:(?:\/\/)?(.+)$/.exec(url)?.[1];
  // libsql stands in for better-sqlite3, which would need a compiler.
  if (file) return { ...schema, type: 'better-sqlite3', driver: libsql, database: file, enableWAL: true };
  throw new Error('DATABASE_URL must start with mysql://, mariadb://, postgres:// or sqlite:');
}

export const accounts = accountOptions(new Config(process.env));

export default new DataSource(databaseOptions());
