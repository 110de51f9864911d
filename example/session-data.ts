import type { Cart } from './cart/cart.js';

// Types `get`, `set`, `flash` and the rest, by key.
declare module 'nest-latchkey' {
  interface SessionData {
    visits: number;
    lastAddForm: string;

    // Kept with the account: see `keep` in account-options.ts.
    cart: Cart;
    favourites: string[];
    avatar: { type: string; savedAt: Date };

    // Flashed.
    notice: string;
    refusal: string;
    profileNotice: string;
    errors: { favourites?: string; avatar?: string };
    oldInput: string[];
  }
}

// Types `account.profile`. The first admin has no name until they give one.
declare module 'nest-latchkey/accounts' {
  interface AccountProfile {
    fullName?: string;
  }
}
