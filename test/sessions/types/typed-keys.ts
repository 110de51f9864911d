// Compiled by types.test.ts, and never run.
import { HttpSession, Lifetime, Session, SessionEvents, SessionModule, SessionService } from 'nest-latchkey';

declare module 'nest-latchkey' {
  interface SessionData {
    cart: string[];
    visits: number;
    stock: Record<string, number>;
    theme: 'light' | 'dark';
    coupon?: { code: string } | null;
  }
}

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void };

export async function listedKeys(session: HttpSession, service: SessionService, events: SessionEvents) {
  typeOf(session.get('cart')).is<string[] | undefined>(true);
  typeOf(service.get('visits', 0)).is<number>(true);
  typeOf(session.get('theme', 'light')).is<'light' | 'dark'>(true);
  typeOf(session.get('visits', null)).is<number | null>(true);
  typeOf(session.get('coupon', null)).is<{ code: string } | null>(true);
  typeOf(session.get('cart', [])).is<string[]>(true);
  typeOf(session.pull('visits')).is<number | undefined>(true);
  typeOf(session.once('visits', 0)).is<number>(true);
  typeOf(session.getFlash('theme')).is<'light' | 'dark' | undefined>(true);
  typeOf(session.update('visits', (visits = 0) => visits + 1)).is<number>(true);
  typeOf(session.data.cart).is<string[] | undefined>(true);
  typeOf(session.all().visits).is<number | undefined>(true);
  typeOf(await session.atomic((locked) => locked.pull('visits', 0))).is<number>(true);
  typeOf((await service.open('wizard')).get('visits')).is<number | undefined>(true);
  events.on('afterTimeout', (event) => typeOf(event.newId).is<string>(true));

  session.set('theme', 'dark');
  session.set('theme', undefined);
  session.set({ visits: 1, unlisted: true });
  session.push('cart', 'sku');
  session.update('stock', ({ [session.id]: _gone, ...rest }: Record<string, number> = {}) => rest);
  session.increment('visits');
  session.flash('coupon', null);
  session.setLifetime(Lifetime.INFINITE);
  session.setLifetime(session.getLifetime());
  session.setCookieParams(session.getCookieParams());
  Session('cart');

  // @ts-expect-error -- not one of the themes
  session.set('theme', 'blue');
  // @ts-expect-error -- not a number
  service.set({ visits: 'many' });
  // @ts-expect-error -- not a number
  session.flash('visits', 'many');
  // @ts-expect-error -- not a number
  session.data.visits = 'many';
  // @ts-expect-error -- not a number
  session.update('visits', () => 'many');
  // @ts-expect-error -- the cart holds strings
  session.push('cart', 7);
  // @ts-expect-error -- no array
  session.push('visits', 7);
  // @ts-expect-error -- no counter
  session.increment('theme');
  // @ts-expect-error -- data lives in session.data
  session.cart = [];
  session.setLifetime(process.env.LIFETIME ?? '1h');
  // @ts-expect-error -- it may be undefined
  session.setLifetime(process.env.LIFETIME);
  // @ts-expect-error -- no such event
  events.on('timeout', () => undefined);
  // @ts-expect-error -- no such transport
  SessionModule.forRoot({ transports: ['url'] });
}

export function unlistedKeys(session: HttpSession, key: string): number {
  session.set(key, new Date());
  session.push('anything', 7);
  session.update('best', (best = 0) => Math.max(best, 7));
  const name: string = session.get('name', 'guest');
  return session.increment(key) + name.length + session.get('count') + session.data.other;
}

SessionModule.forRoot({ maxSessionsPerUser: 3 });
SessionModule.forRoot({ maxSessionsPerUser: (user: { id: number; seats?: number }) => user.seats });
SessionModule.forRoot({ maxSessionsPerUser: async (user) => (user.roles.includes('pro') ? Infinity : 1) });
// @ts-expect-error -- A limit is a number.
SessionModule.forRoot({ maxSessionsPerUser: () => '2' });
