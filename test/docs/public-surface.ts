// Reads the package's exports, options and methods from the types of its source.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import ts from 'typescript';

const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as {
  exports: Record<string, { import?: { default: string } }>;
};
const entryPoints = Object.values(manifest.exports).flatMap(
  (target) => target.import?.default.replace('./dist/esm/', 'src/').replace(/js$/, 'ts') ?? [],
);

const settings = { module: ts.ModuleKind.Preserve, strict: true, types: [], lib: ['lib.es2023.d.ts'] };
const program = ts.createProgram(entryPoints, settings, {
  ...ts.createCompilerHost(settings),
  // Other packages stay unread, which saves most of the time and leaves their members out.
  resolveModuleNameLiterals: (names, from) =>
    names.map(({ text }) => ({
      resolvedModule: text.startsWith('.')
        ? { resolvedFileName: resolve(dirname(from), text.replace(/js$/, 'ts')), extension: ts.Extension.Ts }
        : undefined,
    })),
});
const checker = program.getTypeChecker();

/** Everything that an entry point exports, by name. */
export const exported = entryPoints
  .flatMap((path) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)!)!))
  .map((alias) => ({
    name: alias.name,
    symbol: alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias,
  }));

const typeNamed = (name: string): ts.Type =>
  checker.getDeclaredTypeOfSymbol(exported.find((it) => it.name === name)!.symbol);
const alternatives = (type: ts.Type): ts.Type[] => (type.isUnion() ? type.types : [type]);
const signaturesOf = (symbol: ts.Symbol) => checker.getTypeOfSymbol(symbol).getNonNullableType().getCallSignatures();
const isFunction = (symbol: ts.Symbol): boolean => signaturesOf(symbol).length > 0;

const isPublic = (declaration: ts.Declaration): boolean =>
  !program.isSourceFileDefaultLibrary(declaration.getSourceFile()) &&
  !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
  !ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === 'internal');

const propertiesOf = (type: ts.Type): ts.Symbol[] =>
  type.getProperties().filter(({ name, declarations }) => !name.startsWith('#') && declarations?.some(isPublic));

/** An object that must have a method, such as a store, is one value and no group of options. */
const isGroup = (type: ts.Type): boolean =>
  !checker.isArrayLikeType(type) && !propertiesOf(type).some((it) => isFunction(it) && !isOptional(it));
const isOptional = ({ flags }: ts.Symbol): boolean => Boolean(flags & ts.SymbolFlags.Optional);

function pathsIn(type: ts.Type, prefix = ''): string[] {
  const within = (inner: ts.Type, path: string): string[] =>
    alternatives(inner)
      .filter(isGroup)
      .flatMap((group) => pathsIn(group, `${path}.`));
  const byAnyName = type.getStringIndexType();
  return [
    ...propertiesOf(type).flatMap((it) => [prefix + it.name, ...within(checker.getTypeOfSymbol(it), prefix + it.name)]),
    ...(byAnyName ? within(byAnyName, `${prefix}*`) : []),
  ];
}

/** Such as `cookie.path` and `providers.*.clientId`. */
export const optionsOf = (name: string): string[] => [...new Set(pathsIn(typeNamed(name)))];

export const literalsOf = (name: string): string[] =>
  alternatives(typeNamed(name)).map((type) => (type as ts.StringLiteralType).value);

export const keysOf = (name: string): string[] =>
  typeNamed(name)
    .getProperties()
    .map((it) => it.name);

/** All public members of a class, or the methods of an interface. */
export function membersOf(symbol: ts.Symbol): ts.Symbol[] {
  if (!(symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface))) return [];
  const members = propertiesOf(checker.getDeclaredTypeOfSymbol(symbol));
  if (!(symbol.flags & ts.SymbolFlags.Class)) return members.filter(isFunction);
  return [...members, ...propertiesOf(checker.getTypeOfSymbol(symbol))];
}

/** The options that a function's own signature spells out, as in `LockSession({ wait, ttl })`. */
export const inlineOptionsOf = (symbol: ts.Symbol): string[] =>
  signaturesOf(symbol)
    .flatMap(({ parameters }) => parameters.at(-1) ?? [])
    .map((parameter) => checker.getTypeOfSymbol(parameter).getNonNullableType())
    .filter((type) => type.symbol?.declarations?.every(ts.isTypeLiteralNode))
    .flatMap((type) => propertiesOf(type).map((it) => it.name));
