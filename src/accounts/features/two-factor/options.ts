export type TwoFactorOptions = object;
