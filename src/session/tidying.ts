import { hasCode } from '../errors.js';
import type { SessionContents } from './records/stored-session.js';
import type { SessionState } from './session-state.js';
import type { MetaEdit } from './working-copy.js';

export const aged = (contents: SessionContents, ageing?: MetaEdit): SessionContents =>
  ageing ? { meta: ageing(contents.meta), data: contents.data } : contents;

/** Ages flash data and touches the session. The request itself changed nothing, so it does not fail when this does. */
export async function tidy(state: SessionState): Promise<void> {
  const { stored, engine, copy } = state;
  if (!stored) return;
  const ageing = copy.ageing();
  try {
    const saved =
      ageing || state.owesTouch
        ? await engine.records.change(stored, (current) => aged(current, ageing))
        : await engine.records.touch(stored);
    if (saved) state.noteSaved(saved, true, true);
  } catch (error) {
    if (!hasCode(error, 'SESSION_ENDED') && !hasCode(error, 'STORE_UNAVAILABLE')) throw error;
  }
}
