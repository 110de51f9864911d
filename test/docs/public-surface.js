// Prints the package's exports as JSON, with their options and members, from the types of its source.
// It runs in a process of its own, as the compiler is several times slower inside Jest's sandbox.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';

// An `import` would first scan the whole compiler for its exports.
const ts = createRequire(import.meta.url)('typescript');

const entryPoints = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports).flatMap(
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

const namesOf = (symbols) => symbols.map(({ name }) => name);
const alternatives = (type) => (type.isUnion() ? type.types : [type]);
const signaturesOf = (symbol) => checker.getTypeOfSymbol(symbol).getNonNullableType().getCallSignatures();
const isFunction = (symbol) => signaturesOf(symbol).length > 0;

const isPublic = (declaration) =>
  !program.isSourceFileDefaultLibrary(declaration.getSourceFile()) &&
  !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
  !ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === 'internal');

const propertiesOf = (type) =>
  type.getProperties().filter(({ name, declarations }) => !name.startsWith('#') && declarations?.some(isPublic));

/** An object that must have a method, such as a store, is one value and no group of options. */
const isGroup = (type) =>
  !checker.isArrayLikeType(type) &&
  !propertiesOf(type).some((it) => isFunction(it) && !(it.flags & ts.SymbolFlags.Optional));

/** Such as `cookie.path` and `providers.*.clientId`. */
function pathsIn(type, prefix = '') {
  const within = (inner, path) =>
    alternatives(inner)
      .filter(isGroup)
      .flatMap((group) => pathsIn(group, `${path}.`));
  const byAnyName = type.getStringIndexType();
  return [
    ...propertiesOf(type).flatMap((it) => [prefix + it.name, ...within(checker.getTypeOfSymbol(it), prefix + it.name)]),
    ...(byAnyName ? within(byAnyName, `${prefix}*`) : []),
  ];
}

/** All public members of a class, or the methods of an interface. */
function membersOf(symbol, type) {
  if (symbol.flags & ts.SymbolFlags.Class) return [type, checker.getTypeOfSymbol(symbol)].flatMap(propertiesOf);
  return symbol.flags & ts.SymbolFlags.Interface ? propertiesOf(type).filter(isFunction) : [];
}

/** The fields that a function's own signature spells out, as in `LockSession({ wait, ttl })`. */
const fieldsOf = (symbol) =>
  signaturesOf(symbol)
    .flatMap(({ parameters }) => parameters.at(-1) ?? [])
    .map((parameter) => checker.getTypeOfSymbol(parameter).getNonNullableType())
    .filter((type) => type.symbol?.declarations?.every(ts.isTypeLiteralNode))
    .flatMap((type) => namesOf(propertiesOf(type)));

function describe(alias) {
  const { name } = alias;
  const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const isOptions = /(Options|Hooks|Params)$/.test(name);
  return {
    name,
    options: isOptions ? [...new Set(pathsIn(type))] : [],
    members: isOptions ? [] : membersOf(symbol, type).map((it) => ({ name: it.name, fields: fieldsOf(it) })),
    fields: fieldsOf(symbol),
    // The texts of a union, or the keys of an interface.
    names: type.isUnion() ? type.types.flatMap((it) => it.value ?? []) : namesOf(type.getProperties()),
  };
}

const exported = entryPoints.flatMap((path) =>
  checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path))),
);
console.log(JSON.stringify(exported.map(describe)));
