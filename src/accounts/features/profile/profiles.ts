import { Inject, Injectable } from '@nestjs/common';
import { invalidArgument } from '../../../errors.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { ACCOUNTS, toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { described, Invalid, optional, trimmed, type Field } from '../../core/input/fields.js';
import { header, SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { ProfileField, ProfileFields } from './options.js';
import {
  adminFields,
  editableFields,
  parseProfile,
  readerOf,
  valueInWords,
  withDefaults,
  type ProfileValues,
} from './profile-values.js';
import { SHOWN, wasShown } from './shown-values.js';
import { Steps } from '../../core/steps.js';

export type ProfileInput = Record<string, Field<ProfileValues[string]>>;

/** A missing value gives `undefined`, and a blank one `null`. */
function inputField(field: ProfileField, occasion: 'signUp' | 'member' | 'app'): ProfileInput[string] {
  const read = readerOf(field);
  const isRequired = field.required === true && occasion !== 'app';
  const mustBeSent = isRequired && occasion === 'signUp' && (field.default === undefined || field.type === 'checkbox');
  const readValue = (value: unknown): ProfileValues[string] => {
    if (value === undefined && !mustBeSent) return undefined;
    const isBlank = value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
    const result = isBlank && field.type !== 'checkbox' ? null : read(value);
    if (isRequired && result === null) throw new Invalid('invalid.required');
    if (isRequired && result === false) throw new Invalid('invalid.unticked');
    return result;
  };
  return described(readValue, { schema: read.schema, isOptional: !mustBeSent });
}

const inputFor = (fields: ProfileFields, occasion: Parameters<typeof inputField>[1]): ProfileInput =>
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, inputField(field, occasion)]));

/** What was left as it was is not checked, so an old value does not hold up another change. Nor does a gap for an admin. */
function editingInputFor(fields: ProfileFields, editor: 'member' | 'admin'): ProfileInput {
  const unlessUntouched = (name: string, read: ProfileInput[string]): ProfileInput[string] =>
    described(
      (value, context) =>
        typeof value === 'string' &&
        (value || editor === 'admin') &&
        wasShown(context.earlier[SHOWN] as string | undefined, name, value)
          ? undefined
          : read(value, context),
      { schema: read.schema, isOptional: true },
    );
  const reads = Object.entries(inputFor(fields, 'member'));
  return Object.fromEntries(
    reads.map(([name, read]) => [name, fields[name]?.type === 'checkbox' ? read : unlessUntouched(name, read)]),
  );
}

interface Editing {
  readonly owner?: StoredAccount;
  /** What the form showed. */
  readonly shown?: string;
  /** The log must not say that an admin changed a profile which they only looked at. */
  readonly skipsNoChange?: boolean;
}

const shownInput = { [SHOWN]: described(optional(trimmed), { isInternal: true }) };

/** Checks and stores the fields of the option `profile`. */
@Injectable()
export class Profiles {
  readonly signUpInput: ProfileInput;
  readonly memberInput: ProfileInput;
  readonly adminInput: ProfileInput;
  /** The app's own code may set every field, and may leave a required one out. */
  readonly appInput: ProfileInput;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {
    this.signUpInput = inputFor(editableFields(settings.profile), 'signUp');
    this.memberInput = { ...shownInput, ...editingInputFor(editableFields(settings.profile), 'member') };
    this.adminInput = { ...shownInput, ...editingInputFor(adminFields(settings.profile), 'admin') };
    this.appInput = inputFor(settings.profile ?? {}, 'app');
  }

  /** What a new account stores, out of checked fields. Nothing without the option. */
  forNewAccount(values: Record<string, unknown>): ProfileValues | undefined {
    const { profile } = this.settings;
    if (!profile) return undefined;
    const given = Object.entries(values).filter(([, value]) => value !== null);
    return withDefaults(profile, { ...this.untickedBoxes(values), ...Object.fromEntries(given) } as ProfileValues);
  }

  /** A browser sends nothing for a box that is not ticked. A required box cannot be unticked, so its absence says nothing. */
  private untickedBoxes(
    values: Record<string, unknown>,
    fields = editableFields(this.settings.profile),
  ): ProfileValues {
    const request = SessionRequest.current();
    if (!request?.routeTag || !header(request.req, 'content-type')?.includes('form')) return {};
    const boxes = Object.entries(fields).filter(
      ([name, { type, required }]) => type === 'checkbox' && !required && values[name] === undefined,
    );
    return Object.fromEntries(boxes.map(([name]) => [name, false]));
  }

  editAsOwner(owner: StoredAccount, { [SHOWN]: shown, ...values }: ProfileValues): Promise<Account> {
    return this.update(owner.id, { ...values, ...this.untickedBoxes(values) }, { owner, shown: shown?.toString() });
  }

  editAsAdmin(id: string, { [SHOWN]: shown, ...values }: ProfileValues): Promise<Account> {
    const boxes = this.untickedBoxes(values, adminFields(this.settings.profile));
    return this.update(id, { ...values, ...boxes }, { shown: shown?.toString(), skipsNoChange: true });
  }

  /** Changes the fields that are given. Parallel changes of other fields stay, and so do fields that are not declared. */
  async update(id: string, values: ProfileValues, { owner, shown, skipsNoChange }: Editing = {}): Promise<Account> {
    if (!this.settings.profile) throw invalidArgument('updateProfile() needs the option "profile" of AccountsModule.');
    const changed = Object.entries(values).filter(
      ([name, value]) => value !== undefined && !wasShown(shown, name, value),
    );
    const changes = Object.fromEntries(changed);
    return this.steps.on(id, async (current, tx) => {
      if (owner) this.steps.requireUnchanged(owner, current);
      if (skipsNoChange && Object.keys(changes).length === 0) return toPublic(current);
      if (shown) this.refuseIfChangedSince(shown, current.profile as ProfileValues, changes);
      const [row] = await tx.find<{ profile: string | null }>(ACCOUNTS, 'profile', { id });
      await this.accounts.update(id, { profile: toAsciiJson({ ...parseProfile(row?.profile), ...changes }) }, tx);
      return this.events.announce('profileChanged', await this.accounts.require(id, tx), tx);
    });
  }

  private refuseIfChangedSince(shown: string, stored: ProfileValues, changes: ProfileValues): void {
    const errors = Object.entries(changes)
      .filter(([name, value]) => !wasShown(shown, name, stored[name]) && (stored[name] ?? null) !== value)
      .map(([name]) => {
        const value = valueInWords(this.texts, this.settings.profile?.[name], stored[name]);
        return [name, this.texts.say('invalid.changedMeanwhile', { value })] as const;
      });
    if (errors.length > 0) throw this.texts.refuse('INVALID_INPUT', { errors: Object.fromEntries(errors) });
  }
}
