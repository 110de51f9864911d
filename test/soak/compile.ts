import { mkdir, mkdtemp, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { transformFile } from '@swc/core';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** Today's source as JavaScript in a scratch folder. A process starts from it three times as fast as through a loader. */
export async function compile() {
  const folder = await mkdtemp(join(tmpdir(), 'latchkey-build-'));
  const manifest = await readFile(join(root, 'package.json'), 'utf8');
  await writeFile(join(folder, 'package.json'), manifest.replaceAll('./dist/esm/', './src/'));
  await symlink(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const source of ['src', 'test/faults', 'test/soak', 'test/support']) {
    const names = (await readdir(join(root, source), { recursive: true })).filter((name) =>
      /(?<!\.test)\.ts$/.test(name),
    );
    await Promise.all(
      names.map(async (name) => {
        const { code } = await transformFile(join(root, source, name), { configFile: join(root, '.swcrc') });
        const target = join(folder, source, name.replace(/ts$/, 'js'));
        await mkdir(dirname(target), { recursive: true });
        await writeFile(target, code);
      }),
    );
  }
  return { folder, remove: () => rm(folder, { recursive: true, force: true }) };
}
