import { type Operation, fieldIn, newText } from './operations.js';
import { invalidValue } from './scim-error.js';

export interface GroupAttributes {
  displayName?: string;
  externalId?: string;
}

/** What a request does to a group's members, by the ids of users. */
interface MemberChanges {
  /** All who are not added are removed. */
  isWhole: boolean;
  readonly added: Set<string>;
  readonly removed: Set<string>;
}

export function groupAfter(
  before: GroupAttributes,
  operations: readonly Operation[],
): GroupAttributes & { displayName: string } {
  let { displayName, externalId } = before;
  for (const operation of operations) {
    if (operation.attribute === 'displayname') displayName = newText(operation);
    if (operation.attribute === 'externalid') externalId = newText(operation);
  }
  if (displayName === undefined) throw invalidValue('A group needs a "displayName".');
  return { displayName, externalId };
}

function idsIn({ where, value }: Operation): string[] {
  const ids = where
    ? where.map((it) => (it.attribute === 'value' ? it.value : undefined))
    : [value ?? []].flat().map((it) => fieldIn(it, 'value'));
  if (ids.every((id) => typeof id === 'string')) return ids;
  throw invalidValue('Each of "members" is named by its "value", which is the id of a user.');
}

export function memberChangesIn(operations: readonly Operation[]): MemberChanges {
  const changes: MemberChanges = { isWhole: false, added: new Set(), removed: new Set() };
  for (const operation of operations.filter(({ attribute }) => attribute === 'members')) {
    const { op, where, value } = operation;
    if (op !== 'remove' && (where || value === undefined))
      throw invalidValue('To add or replace "members", list them as the "value", with no filter in the "path".');
    // Entra names those to remove in a list of values. Only with neither that nor a filter are all meant.
    if (!where && (op === 'replace' || (op === 'remove' && (value ?? undefined) === undefined))) {
      changes.isWhole = true;
      changes.added.clear();
    }
    const [from, to] = op === 'remove' ? [changes.added, changes.removed] : [changes.removed, changes.added];
    for (const id of idsIn(operation)) {
      from.delete(id);
      to.add(id);
    }
  }
  return changes;
}
