/**
 * The types that features add. Each merges an entry into this interface, with any of the parts `options`, `appHooks`,
 * `texts`, `refusals`, `events`, `notes`, `views`, `pageData` and `pageOptions`. So the public unions are
 * exact, and no feature is imported.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- The features fill it.
export interface Contributions {}

/** One part of all entries, as one object type. */
export type Contributed<Part extends string> = {
  [Name in keyof Contributions]: (part: Contributions[Name] extends Record<Part, infer T> ? T : unknown) => void;
}[keyof Contributions] extends (part: infer All) => void
  ? All
  : never;
