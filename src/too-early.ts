import { LatchkeyError } from './errors.js';

/** The app has yet to make or open a connection. It may do so later in the boot, so this failure is not final. */
export class TooEarly extends LatchkeyError {}

/** For an attempt that is made again once every `onModuleInit` has run. */
export function ignoreTooEarly(error: unknown): void {
  if (!(error instanceof TooEarly)) throw error;
}

/** Work that all callers share. It runs again only if it came too early. */
export class Preparation<T> {
  result?: Promise<T>;

  constructor(private readonly work: () => Promise<T>) {}

  run(): Promise<T> {
    return (this.result ??= this.work().catch((error: unknown) => {
      if (error instanceof TooEarly) this.result = undefined;
      throw error;
    }));
  }
}
