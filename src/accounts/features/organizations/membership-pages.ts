import type { Fields } from '../../core/input/fields.js';
import { foldName } from '../../core/input/names.js';
import { sortKey } from './membership-rows.js';
import { nameKey } from './names.js';
import { placeOf, searchInput, splitPlace } from './organization-rows.js';
import { withRoles, type Membership } from './organization.js';

const PAGE_SIZE = 100;

/** An account has few enough to sort them all, and then to look within their names. */
export function pageOfMemberships(
  all: Membership[],
  { search = '', after }: Partial<Fields<typeof searchInput>>,
  size = PAGE_SIZE,
) {
  const wanted = foldName(search);
  const start = after && sortKey(...splitPlace(after));
  const found = all.filter(
    ({ organization: { id, slug, name } }) =>
      (!start || sortKey(nameKey(name), id) > start) && (foldName(name).includes(wanted) || slug.includes(wanted)),
  );
  const organizations = found.slice(0, size).map(({ organization, roles }) => withRoles(organization, roles));
  const last = found.length > size ? organizations.at(-1) : undefined;
  return { organizations, next: last ? placeOf(last) : null };
}
