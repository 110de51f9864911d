import { MetadataScanner } from '@nestjs/core';

/** The methods of a provider's class, inherited ones too, by name. */
export function methodsOf(provider: object): [string, object][] {
  const prototype = Object.getPrototypeOf(provider) as Record<string, object> | null;
  if (!prototype) return [];
  return new MetadataScanner().getAllMethodNames(prototype).map((name) => [name, prototype[name] as object]);
}
