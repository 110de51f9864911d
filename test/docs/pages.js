import { readdirSync } from 'node:fs';

const manual = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));

/** Every page whose links and samples are checked. */
export const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  'example/README.md',
  'examples/tracker/README.md',
].concat(manual.map((name) => `docs/${name}`).sort());
