import { isRecord } from '../../../options/checks.js';
import type { StoredAccount } from '../account/account.js';
import { Statements } from '../database/statements.js';
import type { Factor } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import { code, described, Invalid, optional, textUpTo } from '../input/fields.js';
import { Texts } from '../texts/texts.js';

const MAX_CREDENTIAL = 16_384;

/** What the browser's `toJSON()` gives for a passkey, as JSON text. A form sends it as text already. */
export const credential = described(
  (value: unknown): string => {
    if (value === undefined || value === null || value === '') throw new Invalid('invalid.required');
    const text = isRecord(value) ? JSON.stringify(value) : value;
    if (typeof text !== 'string') throw new Invalid('invalid.credential');
    return textUpTo(MAX_CREDENTIAL, text);
  },
  { schema: { type: 'object' }, isSecret: true },
);

export const factorInput = { code: optional(code), credential: optional(credential) };

/** The account's factors from all features, with the backups last. */
export async function factorsOf({ hooks }: Features, account: StoredAccount, sql: Statements): Promise<Factor[]> {
  const factors: Factor[] = [];
  for (const feature of hooks) factors.push(...((await feature.factorsOf?.(account, sql)) ?? []));
  return factors.sort((a, b) => Number(a.isBackup ?? false) - Number(b.isBackup ?? false));
}

export interface FactorUsed {
  readonly name: string;
  /** For a kind that an account can have several of. */
  readonly id?: string;
}

type Method<Name> = Pick<Factor, 'name' | 'fits' | 'check'> & { readonly field: Name };

/** Checks the input with the method that it is meant for, and says which one that was. */
export async function checkOneOf<Name extends string>(
  methods: readonly Method<Name>[],
  input: Record<Name, string | undefined>,
  texts: Texts,
): Promise<FactorUsed> {
  const given = methods.filter(({ field }) => input[field] !== undefined);
  const method = given.find((candidate) => candidate.fits?.(input[candidate.field] ?? '') ?? true) ?? given[0];
  if (!method) {
    throw texts.refuse('INVALID_INPUT', { errors: { [methods[0]?.field ?? 'code']: texts.say('invalid.required') } });
  }
  const id = await method.check(input[method.field] ?? '');
  return { name: method.name, id: typeof id === 'string' ? id : undefined };
}

/** Where logins ask for no second factor, a factor that can begin a login is only a way in. */
export const asksForFactors = ({ hooks }: Features): boolean => hooks.some((feature) => 'needsSecondFactor' in feature);

/** Whether the account's logins are asked for a second factor that it has. */
export const hasFactors = async (features: Features, account: StoredAccount, sql: Statements): Promise<boolean> =>
  asksForFactors(features) && (await factorsOf(features, account, sql)).length > 0;
