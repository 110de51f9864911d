import { sha256 } from '../../core/session-port.js';
import type { ProfileFields } from './options.js';
import type { ProfileValues } from './profile-values.js';

// A form says in one hidden field which values it showed. Two people who edit at once then keep each other's changes.

/** No profile field can have this name. */
export const SHOWN = '_shown';

/** An unticked box and an empty field are both no value. A browser drops line breaks, and may trim. */
const markOf = (name: string, value: ProfileValues[string]): string =>
  sha256(
    JSON.stringify([
      name,
      value === false
        ? ''
        : String(value ?? '')
            .replace(/[\r\n]/g, '')
            .trim(),
    ]),
  ).slice(0, 12);

export const marksOf = (fields: ProfileFields, values: ProfileValues): string =>
  Object.keys(fields)
    .map((name) => markOf(name, values[name]))
    .join('.');

export const wasShown = (marks: string | undefined, name: string, value: ProfileValues[string]): boolean =>
  marks?.split('.').includes(markOf(name, value)) ?? false;
