import { Inject, Injectable } from '@nestjs/common';
import { invalidArgument } from '../../../errors.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { ACCOUNTS, toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account, StoredAccount } from '../../core/account/account.js';
import { described, Invalid, type Field } from '../../core/input/fields.js';
import { header, SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import type { ProfileField, ProfileFields } from './options.js';
import { editableFields, parseProfile, readerOf, withDefaults, type ProfileValues } from './profile-values.js';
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

/** Checks and stores the fields of the option `profile`. */
@Injectable()
export class Profiles {
  readonly signUpInput: ProfileInput;
  readonly memberInput: ProfileInput;
  /** The app's own code may set every field, and may leave a required one out. */
  readonly appInput: ProfileInput;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly events: AccountEvents,
  ) {
    this.signUpInput = inputFor(editableFields(settings.profile), 'signUp');
    this.memberInput = inputFor(editableFields(settings.profile), 'member');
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
  untickedBoxes(values: Record<string, unknown>): ProfileValues {
    const request = SessionRequest.current();
    if (!request?.routeTag || !header(request.req, 'content-type')?.includes('form')) return {};
    const boxes = Object.entries(editableFields(this.settings.profile)).filter(
      ([name, { type, required }]) => type === 'checkbox' && !required && values[name] === undefined,
    );
    return Object.fromEntries(boxes.map(([name]) => [name, false]));
  }

  /** Changes the fields that are given. Parallel changes of other fields stay, and so do fields that are not declared. */
  async update(id: string, values: ProfileValues, owner?: StoredAccount): Promise<Account> {
    if (!this.settings.profile) throw invalidArgument('updateProfile() needs the option "profile" of AccountsModule.');
    const changes = Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));
    return this.steps.on(id, async (current, tx) => {
      if (owner) this.steps.requireUnchanged(owner, current);
      const [row] = await tx.find<{ profile: string | null }>(ACCOUNTS, 'profile', { id });
      await this.accounts.update(id, { profile: toAsciiJson({ ...parseProfile(row?.profile), ...changes }) }, tx);
      return this.events.announce('profileChanged', await this.accounts.require(id, tx), tx);
    });
  }
}
