import { isDeepStrictEqual } from 'node:util';
import type { Type } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { LatchkeyError } from '../../errors.js';
import { assertNotWithheld } from './session-port.js';
import type { AccountSettings } from './settings.js';

/** Each `forRoot()` provides its own `ModuleImport` under this token. */
export const OWN_IMPORT = Symbol('AccountsOptions');
/** The one that the app runs on. */
export const ACTIVE_IMPORT = Symbol('AccountsImport');

/** One call of `forRoot()` or `forRootAsync()`. */
export interface ModuleImport {
  readonly options: object;
  readonly settings: AccountSettings;
  /** It sees the `imports` of `forRootAsync()`. */
  readonly moduleRef: ModuleRef;
}

const refusal = (message: string): LatchkeyError => new LatchkeyError('INVALID_OPTION', message);

export async function requireImport(
  found: ModuleImport | undefined,
  modules: ModulesContainer,
  core: Type,
): Promise<ModuleImport> {
  // At boot, Nest links each global module to the root module, which follows Nest's own in this list.
  const [, root] = modules.values();
  if (![...(root?.imports ?? [])].some(({ metatype }) => metatype === core)) {
    throw refusal(
      'AccountsModule cannot be loaded lazily, as Nest would add none of its routes and call none of its hooks. ' +
        'Import AccountsModule.forRoot() in the root module. Lazy modules can then inject AccountsService.',
    );
  }
  if (found) return found;
  await assertNotWithheld(modules, OWN_IMPORT);
  throw refusal('AccountsModule is imported without options. Import AccountsModule.forRoot({ baseUrl }) once.');
}

export function assertSameOptions(one: ModuleImport, other: ModuleImport): void {
  const differ = (part: 'options' | 'settings', name: string): boolean =>
    !isDeepStrictEqual(Reflect.get(one[part], name), Reflect.get(other[part], name));
  // An option that spells out its default differs only as given, and one that is made into a function only as checked.
  const names = Object.keys({ ...one.options, ...other.options }).filter(
    (name) => differ('options', name) && differ('settings', name),
  );
  if (names.length === 0) return;
  throw refusal(
    `AccountsModule is imported twice, with different values for "${names.join('", "')}". ` +
      'It is global, so keep one forRoot() or forRootAsync() and remove the other.',
  );
}

/** Nest does not call a factory that injects a request-scoped provider at boot, and does not say so. */
export function assertOptionsAreStatic(modules: ModulesContainer): void {
  for (const { providers } of modules.values()) {
    const options = providers.get(OWN_IMPORT);
    if (!options || options.isDependencyTreeStatic()) continue;
    const scoped = options.getCtorMetadata().filter((dependency) => !dependency.isDependencyTreeStatic());
    throw refusal(
      `AccountsModule.forRootAsync() injects ${scoped.map(({ name }) => String(name)).join(', ')}, which is ` +
        'request-scoped or depends on a provider that is. The options are read once, at boot: inject only singletons.',
    );
  }
}
