// Compiles the manual's TypeScript samples against the package's source. CONTRIBUTING.md has the conventions.
//   node test/docs/samples.js [--links] [pages]
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import ts from 'typescript';
import { brokenLinks } from './links.js';
import { pages as allPages } from './pages.js';
import { readSamples } from './read-samples.js';

const { values: flags, positionals } = parseArgs({ allowPositionals: true, options: { links: { type: 'boolean' } } });
const pages = positionals.length ? positionals : allPages;

/** `nest-latchkey/redis` → `src/stores/redis/index.ts`, for each entry point of the package. */
function entryPoints() {
  const { name, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const entries = Object.entries(exports).filter(([, entry]) => entry.import);
  const source = (entry) => resolve(entry.import.default.replace('dist/esm', 'src').replace(/js$/, 'ts'));
  return Object.fromEntries(entries.map(([path, entry]) => [join(name, path), [source(entry)]]));
}

// The settings of an app from `nest new`, with all of `strict`, and the DOM for the samples that run in a browser.
const { options } = ts.convertCompilerOptionsFromJson(
  {
    target: 'ES2023',
    lib: ['ES2023', 'DOM'],
    module: 'Preserve',
    moduleDetection: 'force',
    jsx: 'preserve',
    types: ['node', 'jest'],
    paths: entryPoints(),
    strict: true,
    isolatedModules: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
    noEmit: true,
  },
  process.cwd(),
);

// The samples are never written to disk. Their paths are inside the repository so that they find its node_modules.
const samples = pages
  .flatMap(readSamples)
  .map((sample, at) => ({ ...sample, path: resolve(`test/docs/sample-${at}.${sample.extension}`) }));
const sampleAt = new Map(samples.map((sample) => [sample.path, sample]));
const withoutExtension = (path) => path.replace(/\.[jt]sx?$/, '');

/** The file that a sample's relative import means: another sample of its page, or else a file in test/docs/app. */
function importedFile(importer, specifier) {
  const wanted = withoutExtension(join(dirname(importer.name ?? '.'), specifier));
  const named = samples.filter((it) => it.page === importer.page && it.name && it !== importer);
  const exact = named.filter((it) => withoutExtension(join(it.name)) === wanted);
  const versions = exact.length
    ? exact
    : named.filter((it) => withoutExtension(basename(it.name)) === basename(wanted));
  const version = versions.findLast((it) => it.line < importer.line) ?? versions[0];
  const shared = resolve('test/docs/app', `${basename(wanted)}.ts`);
  return version?.path ?? (existsSync(shared) ? shared : undefined);
}

/** Parses each file and resolves each import once, however many programs use it. */
function cachingHost() {
  const host = ts.createCompilerHost(options);
  const files = new Map();
  const resolutions = ts.createModuleResolutionCache(process.cwd(), host.getCanonicalFileName, options);
  const parse = (path, settings) =>
    sampleAt.has(path)
      ? ts.createSourceFile(path, sampleAt.get(path).text, settings)
      : host.getSourceFile(path, { ...settings, jsDocParsingMode: ts.JSDocParsingMode.ParseNone });
  function resolveImport(literal, from, file) {
    if (sampleAt.has(from) && literal.text.startsWith('.')) {
      const resolvedFileName = importedFile(sampleAt.get(from), literal.text);
      const extension = resolvedFileName?.endsWith('x') ? '.tsx' : '.ts';
      return { resolvedModule: resolvedFileName && { resolvedFileName, extension } };
    }
    const mode = ts.getModeForUsageLocation(file, literal, options);
    return ts.resolveModuleName(literal.text, from, options, host, resolutions, undefined, mode);
  }
  return {
    ...host,
    getSourceFile: (path, settings) => files.get(path) ?? files.set(path, parse(path, settings)).get(path),
    getModuleResolutionCache: () => resolutions,
    resolveModuleNameLiterals: (literals, from, _reference, _options, file) =>
      literals.map((literal) => resolveImport(literal, from, file)),
  };
}

function describe({ file, start, messageText }) {
  const message = ts.flattenDiagnosticMessageText(messageText, '\n');
  if (!file) return message;
  const { line } = file.getLineAndCharacterOfPosition(start);
  return `${sampleAt.get(file.fileName)?.page ?? file.fileName}:${line + 1}: ${message}`;
}

function compile(group, host) {
  const program = ts.createProgram({ rootNames: group.map((it) => it.path), options, host });
  const files = program.getSourceFiles().filter((file) => file.fileName.startsWith(resolve('test/docs')));
  const diagnostics = (file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  return [...program.getOptionsDiagnostics(), ...files.flatMap(diagnostics)].map(describe);
}

// An augmentation changes types for a whole program, so a page that has one is compiled apart from the others.
const augments = (sample) => sample.extension === 'd.ts' || /declare (module|global)\b/.test(sample.text);
const apart = new Set(samples.filter(augments).map((it) => it.page));
const groups = [
  samples.filter((it) => !apart.has(it.page)),
  ...[...apart].map((page) => samples.filter((it) => it.page === page)),
].filter((group) => group.length);

const host = cachingHost();
const problems = new Set([
  ...groups.flatMap((group) => compile(group, host)),
  ...samples
    .filter((it) => /@ts-(ignore|nocheck)/.test(it.text))
    .map((it) => `${it.page}:${it.line}: A sample may not turn the compiler off.`),
  ...(flags.links ? pages : []).flatMap((page) => brokenLinks(page).map((link) => `${page}: Broken link: ${link}`)),
]);
for (const problem of problems) console.error(problem);
console.log(
  `${samples.filter((it) => !it.hidden).length} samples in ${pages.length} pages, ${problems.size} problems.`,
);
process.exitCode = problems.size ? 1 : 0;
