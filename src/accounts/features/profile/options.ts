interface FieldOf<Type, Value> {
  type: Type;
  /** Default: the field's name in words. */
  label?: string;
  /** A visitor has to fill it in, or to tick it. */
  required?: boolean;
  /** With `'admin'` only admins can change it. With `false` only your code can. */
  editable?: boolean | 'admin';
  default?: Value;
}

/** One field of the option `profile`. A date is a text such as `'2030-12-31'`. */
export type ProfileField =
  | (FieldOf<'text' | 'url', string> & { /** Default 255, and at most 1024. */ maxLength?: number })
  | (FieldOf<'number', number> & { min?: number; max?: number })
  | (FieldOf<'select', string> & {
      /** The values, or their labels by value. */ options: readonly string[] | Record<string, string>;
    })
  | FieldOf<'checkbox', boolean>
  | FieldOf<'date', string>;

export type ProfileFields = Readonly<Record<string, ProfileField>>;
