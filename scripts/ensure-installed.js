// Lets `npm start` and `npm test` work on a fresh clone.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

function ensureInstalled(folder) {
  const { dependencies, devDependencies } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  const isInstalled = (name) => existsSync(`${folder}/node_modules/${name}/package.json`);
  if (Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) return;
  console.log('Installing dependencies…');
  execSync('npm ci --include=dev --ignore-scripts --prefer-offline --no-audit --loglevel=error', {
    cwd: folder,
    stdio: 'inherit',
  });
}

const nest = process.env.TEST_NEST || '12';
if (!['11', '12'].includes(nest)) throw new Error(`TEST_NEST must be 11 or 12, but is "${nest}".`);

ensureInstalled('.');
if (nest === '11') ensureInstalled('test/nest-11');
