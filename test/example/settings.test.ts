import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Config } from '../../example/config.js';
import { loadSecretKey } from '../../example/secret-key.js';
import { describeShop } from './shop.js';

describeShop("the shop's settings", () => {
  const folder = mkdtempSync(join(tmpdir(), 'latchkey-key-'));
  afterAll(() => rmSync(folder, { recursive: true }));

  test('each shop makes its own key once, which only its owner can read', () => {
    const file = join(folder, 'data', 'secret.key');
    const key = loadSecretKey(file);
    expect([loadSecretKey(file), statSync(file).mode & 0o077]).toEqual([key, 0]);
    expect(loadSecretKey(join(folder, 'other.key'))).not.toBe(key);
  });

  test('a damaged key is named, and not replaced', () => {
    const file = join(folder, 'damaged.key');
    writeFileSync(file, 'short');
    expect(() => loadSecretKey(file)).toThrow(`${file} holds no key`);
    expect(readFileSync(file, 'utf8')).toBe('short');
  });

  test('a misspelt PASSWORDS is refused', () => {
    expect(() => new Config({ PASSWORDS: 'no' })).toThrow('PASSWORDS must be "on" or "off".');
  });
});
