// The manual must be whole for someone who has only the package.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { brokenLinks } from '../docs/links.js';
import { run, workspace } from './workspace.js';

export async function assertLinksStayInside(tarball) {
  // Nothing lies beside the package here, so a link that leaves it finds no file.
  const folder = mkdtempSync(join(workspace, 'unpacked-'));
  await run(folder, ['tar', '-xzf', tarball]);
  const root = join(folder, 'package');
  const manual = readdirSync(join(root, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
  const pages = ['README.md', 'SECURITY.md', ...manual.map((name) => `docs/${name}`)];
  const broken = pages.flatMap((page) => brokenLinks(join(root, page)).map((link) => `${page}: ${link}`));
  assert.ok(broken.length === 0, `These links lead to nothing in the package:\n${broken.join('\n')}`);
}
