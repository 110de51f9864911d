import { readFileSync } from 'node:fs';
import * as nest from '@nestjs/common';
import { transformSync } from 'esbuild';

const manual = readFileSync('docs/clients.md', 'utf8');

/** The block of docs/clients.md whose first line is this comment, with the test's URLs in place of the guide's. */
export function guideBlock(title, urls = {}) {
  const block = manual.split('```').find((it) => it.split('\n')[1] === `// ${title}`);
  if (!block) throw new Error(`docs/clients.md has no block "${title}".`);
  const code = block.slice(block.indexOf('\n'));
  return code.replace(/https?:\/\/[\w.:]+/g, (url) => urls[url] ?? url);
}

/** Runs a block with these variables and packages, and gives its exports. */
export function runGuide(title, urls, variables = {}, packages = {}) {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const { code } = transformSync(guideBlock(title, urls), { loader: 'ts', format: 'cjs', tsconfigRaw });
  const scope = {
    module: { exports: {} },
    require: (name) => ({ '@nestjs/common': nest, ...packages })[name],
    ...variables,
  };
  new Function(...Object.keys(scope), code)(...Object.values(scope));
  return scope.module.exports;
}

/** The options that a block gives to the two modules. The test site brings the mailer. */
export function guideOptions(title, urls) {
  const options = {};
  runGuide(title, urls, {
    mailer: undefined,
    SessionModule: { forRoot: (session) => (options.session = session) },
    AccountsModule: { forRoot: ({ mailer, ...accounts }) => (options.accounts = accounts) },
  });
  return options;
}
