export interface PasskeysOptions {
  /** Login with a passkey, from a button and from the browser's autofill. */
  passkeys?:
    | boolean
    | {
        /** The domain that passkeys belong to. Changing it makes them all useless. Default: the host of `baseUrl`. */
        rpId?: string;
        /** Where the pages that use passkeys are. Default: the origin of `baseUrl`. */
        origins?: readonly string[];
      };
}
