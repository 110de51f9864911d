export type PasskeysOptions = object;
