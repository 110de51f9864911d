export type ProvidersOptions = object;
