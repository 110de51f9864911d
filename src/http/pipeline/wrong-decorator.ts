import type { ModulesContainer } from '@nestjs/core';
import { LatchkeyError } from '../../errors.js';
import { HttpSession } from '../api/http-session.js';

// Nest files a parameter under "<type>:<position>", and 7 is the type of its own @Session().
const ROUTE_ARGUMENTS = '__routeArguments__';
const NEST_SESSION = /^7:(\d+)$/;

/** Editors offer Nest's `@Session()` first, and it gives an object that is no `HttpSession`. */
export function assertRightSessionDecorator(modules: ModulesContainer): void {
  for (const { metatype } of [...modules.values()].flatMap((module) => [...module.controllers.values()])) {
    let prototype = (metatype as { prototype?: object } | null)?.prototype ?? null;
    for (; prototype; prototype = Object.getPrototypeOf(prototype) as object | null) {
      for (const method of Object.getOwnPropertyNames(prototype)) checkMethod(prototype, method);
    }
  }
}

function checkMethod(prototype: object, method: string): void {
  const parameters = Reflect.getOwnMetadata(ROUTE_ARGUMENTS, prototype.constructor, method) as object | undefined;
  const types = Reflect.getOwnMetadata('design:paramtypes', prototype, method) as unknown[] | undefined;
  if (!Object.keys(parameters ?? {}).some((key) => types?.[Number(NEST_SESSION.exec(key)?.[1])] === HttpSession))
    return;
  throw new LatchkeyError(
    'WRONG_DECORATOR',
    `${prototype.constructor.name}.${method}() takes an HttpSession through the @Session() of @nestjs/common. ` +
      "Use: import { Session } from 'nest-latchkey'.",
  );
}
