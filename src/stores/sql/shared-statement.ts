import type { SessionRecord } from '../session-store.js';
import { SqlError } from '../../sql/sql-error.js';

/** Keeps a statement well below MySQL's `max_allowed_packet`, although hexadecimal doubles it. */
const MAX_SHARED_BYTES = 512 * 1024;

/** Writes the records `together` as far as they fit. Those that it gives no outcome for go `alone`. */
export async function shareStatement<Outcome>(
  records: SessionRecord[],
  together: (records: SessionRecord[]) => Promise<Map<SessionRecord, Outcome>>,
  alone: (record: SessionRecord) => Promise<Outcome>,
): Promise<(Outcome | Promise<Outcome>)[]> {
  // Awaited, so that the next batch collects meanwhile.
  if (records.length === 1) return [await alone(records[0] as SessionRecord)];
  const shared = shareable(records);
  let outcomes: Map<SessionRecord, Outcome> | undefined;
  try {
    if (shared.length > 1) outcomes = await together(shared);
  } catch (error) {
    // One bad or locked row refuses the whole statement. Alone, it fails only its own request.
    if (!(error instanceof SqlError && error.refused)) throw error;
  }
  return records.map((record) => (outcomes?.has(record) ? (outcomes.get(record) as Outcome) : alone(record)));
}

function shareable(records: SessionRecord[]): SessionRecord[] {
  const byKey = new Map<string, SessionRecord>();
  let bytes = 0;
  for (const record of records) {
    if (byKey.has(record.key) || bytes + record.payload.length > MAX_SHARED_BYTES) continue;
    byKey.set(record.key, record);
    bytes += record.payload.length;
  }
  return [...byKey.values()];
}
