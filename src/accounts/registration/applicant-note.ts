import { currentContext } from '../../http/request-context.js';

// The session remembers these beside its data, where the app neither sees nor flushes them. A login drops them.

type Name = 'applied' | 'returnTo';

async function write(name: Name, value: string): Promise<void> {
  const context = currentContext.getStore();
  if (!context || context.headSent) return;
  await context.main.ensureLoaded();
  // An id in a URL may be one that someone else has handed out.
  if (context.main.state.straggler || context.main.channel.arrival?.transport === 'query') return;
  const { copy } = context.main.write();
  copy.edit((meta) => ({ ...meta, notes: { ...meta.notes, [name]: value } }));
  copy.wantsRecord = true;
}

async function read(name: Name): Promise<string | undefined> {
  const main = currentContext.getStore()?.main;
  await main?.ensureLoaded();
  return main?.read().stored?.meta.notes?.[name];
}

export const noteApplicant = (accountId: string): Promise<void> => write('applied', accountId);

/** The id of the sign-up that this browser has made. */
export const notedApplication = (): Promise<string | undefined> => read('applied');

export const noteReturnTo = (path: string): Promise<void> => write('returnTo', path);

/** Where this guest was going before a step that needs a mailed link. */
export const notedReturnTo = (): Promise<string | undefined> => read('returnTo');
