import { currentContext } from '../../http/request-context.js';

// The session remembers its last application beside its data, where the app neither sees nor flushes it.

export async function noteApplicant(accountId: string): Promise<void> {
  const context = currentContext.getStore();
  if (!context || context.headSent) return;
  await context.main.ensureLoaded();
  // An id in a URL may be one that someone else has handed out.
  if (context.main.state.straggler || context.main.channel.arrival?.transport === 'query') return;
  const { copy } = context.main.write();
  copy.edit((meta) => ({ ...meta, notes: { ...meta.notes, applied: accountId } }));
  copy.wantsRecord = true;
}

/** The id of the application that this browser has made. */
export async function notedApplication(): Promise<string | undefined> {
  const main = currentContext.getStore()?.main;
  await main?.ensureLoaded();
  return main?.read().stored?.meta.notes?.applied;
}
