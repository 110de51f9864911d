import type { RequestContext } from '../http/request-context.js';
import { destroy } from '../session/lifecycle.js';

const loaded = new WeakMap<RequestContext, { id: string; user: Promise<unknown> }>();

/** A `req.user` that the app's guards have set wins over the session's user. */
export async function currentUser(context: RequestContext): Promise<unknown> {
  if (context.request.user) return context.request.user;
  const { main, runtime } = context;
  await main.ensureLoaded();
  const meta = main.read().stored?.meta;
  if (meta?.userId === undefined) return undefined;
  if (!runtime.loadUser) return { id: meta.userId, roles: [...(meta.roles ?? [])] };
  let entry = loaded.get(context);
  if (entry?.id !== meta.userId) loaded.set(context, (entry = { id: meta.userId, user: load(context, meta.userId) }));
  return entry.user;
}

async function load(context: RequestContext, id: string): Promise<unknown> {
  const user = await context.runtime.loadUser?.(id, context);
  if (user) return user;
  // Not the handler's doing, so it also happens on a read-only route.
  const { state } = context.main;
  await state.inOrder(() => destroy(state, 'logout'));
  return undefined;
}
