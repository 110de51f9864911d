const found = JSON.parse(process.env.TEST_FOUND_SERVERS ?? '{}');

/** The URL of a server or the path of a program; empty where it was not found. */
export const available = (name): string => found[name] ?? '';

export const describeWith = (...names) => (names.every(available) ? describe : describe.skip);
