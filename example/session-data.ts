import type { Cart } from './cart/cart.js';
import type { Profile } from './profile/profile.js';

// Types `get`, `set`, `flash` and the rest, by key.
declare module 'nest-latchkey' {
  interface SessionData {
    visits: number;

    // Kept with the account: see `keep` in app.module.ts.
    cart: Cart;
    profile: Profile;
    avatar: { type: string; savedAt: Date };

    // Flashed.
    notice: string;
    errors: Partial<Record<string, string>>;
    oldInput: Profile;
  }
}

// Types `account.profile`. The first admin has no name until they give one.
declare module 'nest-latchkey/accounts' {
  interface AccountProfile {
    fullName?: string;
  }
}
