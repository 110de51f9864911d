import { execFileSync, spawnSync } from 'node:child_process';
import { cp, mkdir, mkdtemp, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { transformFile } from '@swc/core';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const APP = 'test/upgrade/app.ts';

export const RELEASE_0_2 = '2a80797e96caeff29a76576d9c91b35b31131e60';

/** A shallow clone and an exported tree lack the older commits. */
export const isInHistory = (commit) => spawnSync('git', ['cat-file', '-e', commit], { cwd: ROOT }).status === 0;

/** Compiles the source of a commit, or else of this checkout, with one and the same app. Both get today's node_modules. */
export async function build(commit = undefined) {
  const folder = await mkdtemp(join(tmpdir(), 'latchkey-release-'));
  const parts = ['src', 'package.json'];
  if (commit) {
    const archive = execFileSync('git', ['archive', commit, ...parts], { cwd: ROOT, maxBuffer: Infinity });
    execFileSync('tar', ['-x', '-C', folder], { input: archive });
  } else {
    for (const part of parts) await cp(join(ROOT, part), join(folder, part), { recursive: true });
  }
  await mkdir(join(folder, 'test/upgrade'), { recursive: true });
  await cp(join(ROOT, APP), join(folder, APP));

  const sources = (await readdir(folder, { recursive: true })).filter((name) => name.endsWith('.ts'));
  await Promise.all(
    sources.map(async (name) => {
      const { code } = await transformFile(join(folder, name), { configFile: join(ROOT, '.swcrc') });
      await writeFile(join(folder, name.replace(/ts$/, 'js')), code);
    }),
  );
  const manifest = join(folder, 'package.json');
  await writeFile(manifest, (await readFile(manifest, 'utf8')).replaceAll('./dist/esm/', './src/'));
  await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return { folder, remove: () => rm(folder, { recursive: true, force: true }) };
}
