import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { LatchkeyError } from '../errors.js';

export const OPTIONS = Symbol('SessionOptions');

/** An app may import `SessionModule` more than once, but it has one set of options. */
@Injectable()
export class SessionRegistrations {
  private first?: Record<string, unknown>;

  constructor(@Inject(ModulesContainer) private readonly modules: ModulesContainer) {}

  add<T>(options: T): T {
    const given = Object(options) as Record<string, unknown>;
    const first = (this.first ??= given);
    const differing = Object.keys({ ...first, ...given }).filter((key) => !isDeepStrictEqual(first[key], given[key]));
    if (differing.length === 0) return options;
    throw new LatchkeyError(
      'INVALID_OPTION',
      `SessionModule is imported twice, with different values for "${differing.join('", "')}". It is global: give ` +
        'the options once, in the root module, and remove the other import.',
    );
  }

  /** Nest never calls a factory that depends on a request-scoped provider at boot, and says nothing of it. */
  assertResolved(): void {
    const factories = [...this.modules.values()].flatMap((module) => module.providers.get(OPTIONS) ?? []);
    if (factories.every((factory) => factory.isDependencyTreeStatic())) return;
    throw new LatchkeyError(
      'INVALID_OPTION',
      'SessionModule.forRootAsync() injects a request-scoped provider, or one that depends on such a provider. ' +
        'Options are read once, at boot. Inject a singleton, or inject ModuleRef and resolve() it inside "loadUser".',
    );
  }
}
