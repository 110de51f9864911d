import { texts } from './texts.js';

const MAX_SHOWN = 200;

type NameIn<Key> = Key extends `ssoProblem.${infer Name}` ? Name : never;

export type ProblemName = Exclude<NameIn<keyof typeof texts>, 'title'>;

/** What is wrong with a provider or its answer. `detail` is for its organization's owner, and holds no secret. */
export class SsoProblem extends Error {
  constructor(
    readonly problem: ProblemName,
    readonly detail?: string,
  ) {
    super(problem);
  }
}

/** What a provider has said of someone, under a good signature. Nothing else about it is checked yet. */
export interface Received {
  readonly subject?: string;
  readonly email?: string;
  /** Left out if the provider has not said. */
  readonly groups?: readonly string[];
  /** The names of the claims or attributes. */
  readonly names: readonly string[];
  /** Why it does not count. */
  readonly problem?: ProblemName;
}

/** What has come back from a provider. */
export interface Answer extends Partial<Received> {
  readonly detail?: string;
}

/** The texts in a claim or an attribute, which may have one value or several. */
export const textsIn = (value: unknown): string[] =>
  [value].flat().filter((it): it is string => typeof it === 'string' && it !== '' && it.length <= 1024);

export const groupsIn = (value: unknown): string[] | undefined =>
  value === undefined ? undefined : textsIn(value).slice(0, 1000);

export async function answerOf(reading: () => Promise<Received>): Promise<Answer> {
  try {
    return await reading();
  } catch (error) {
    if (error instanceof SsoProblem) return { problem: error.problem, detail: error.detail?.slice(0, 1000) };
    throw error;
  }
}

/** As much of an answer as a page shows. */
export function shortenForPage({ groups, names, ...rest }: Answer): Answer {
  const few = (all?: readonly string[]): string[] | undefined => all?.slice(0, 50).map((it) => it.slice(0, MAX_SHOWN));
  return { ...rest, groups: few(groups), names: few(names) };
}
