import { types } from 'node:util';
import { invalidArgument } from '../../../errors.js';
import { isRecord } from '../../../options/checks.js';

/** A value in place of the options would otherwise be dropped without a word. */
export function toOptions<T extends object>(method: string, name: keyof T & string, options: T | null): Partial<T> {
  if (options === null) return {};
  if (isRecord(options) && !types.isDate(options)) return options;
  throw invalidArgument(`The last argument of ${method}() must be an object, such as { ${name} }.`);
}
