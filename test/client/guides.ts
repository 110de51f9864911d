import { readFileSync } from 'node:fs';
import * as nest from '@nestjs/common';
import { transformSync } from 'esbuild';

const pages = [
  'guides/react-app',
  'guides/mobile-app',
  'guides/server-rendering',
  'guides/mcp-server',
  'features/client',
  'features/passport',
  'guides/teams',
  'features/organizations',
  'features/managing-organizations',
  'features/single-sign-on',
];
const manual = pages.map((page) => readFileSync(`docs/${page}.md`, 'utf8')).join('');

/** The block of those pages whose first line is this comment, with the test's URLs in place of the guide's. */
export function guideBlock(title, urls = {}) {
  const block = manual.split('```').find((it) => it.split('\n')[1] === `// ${title}`);
  if (!block) throw new Error(`No guide has a block "${title}".`);
  const code = block.slice(block.indexOf('\n'));
  return code.replace(/https?:\/\/[\w.:]+/g, (url) => urls[url] ?? url);
}

/** Runs a block with these variables and packages, and gives its exports. */
export function runGuide(title, urls, variables = {}, packages = {}) {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const loader = title.endsWith('.tsx') ? 'tsx' : 'ts';
  const { code } = transformSync(guideBlock(title, urls), { loader, format: 'cjs', tsconfigRaw });
  const scope = {
    module: { exports: {} },
    require: (name) => ({ '@nestjs/common': nest, ...packages })[name],
    ...variables,
  };
  new Function(...Object.keys(scope), code)(...Object.values(scope));
  return scope.module.exports;
}

/** The options that a block gives to the two modules. */
export function guideOptions(title, urls) {
  const options = {};
  const packages = {
    'nest-latchkey': { SessionModule: { forRoot: (session) => (options.session = session) } },
    'nest-latchkey/accounts': { AccountsModule: { forRoot: (accounts) => (options.accounts = accounts) } },
  };
  runGuide(title, urls, {}, packages);
  return options;
}
