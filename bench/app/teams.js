const TEAMS = 125;

/** The slug of a visitor's organization. Visitors who follow each other have different ones. */
export const teamOf = (n) => `team-${n % TEAMS}`;

/** Gives a function that puts a visitor into their organization. The first to come makes it. */
export function teamJoiner(organizations) {
  const made = new Map();
  return async (n, accountId) => {
    const slug = teamOf(n);
    if (made.has(slug)) return organizations.addMember((await made.get(slug)).id, accountId, ['member']);
    made.set(slug, organizations.create({ name: slug, slug, ownerId: accountId }));
    return made.get(slug);
  };
}
