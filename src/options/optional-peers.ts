import { LatchkeyError, messageOf } from '../errors.js';

/**
 * Gives nothing if the package is missing. Installing it again does not help if it is there and fails to load. The name
 * is no literal, so a bundler does not ask for a package that the app has no use for.
 */
export async function importWholeIfInstalled<T>(name: string): Promise<T | undefined> {
  try {
    return (await import(name)) as T;
  } catch (cause) {
    if (/^Cannot find (package|module) '(.+?)'/.exec(messageOf(cause))?.[2] === name) return undefined;
    const problem = `The package ${name} is installed, but cannot be loaded: ${messageOf(cause)}`;
    throw new LatchkeyError('INVALID_OPTION', problem);
  }
}

/** The package's default export, if it has one. */
export async function importIfInstalled<T>(name: string): Promise<T | undefined> {
  const module = await importWholeIfInstalled<{ default?: T }>(name);
  return module?.default ?? (module as T | undefined);
}
