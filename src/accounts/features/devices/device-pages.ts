import { Invalid, optional, trimmed } from '../../core/input/fields.js';

const PAGE_SIZE = 100;

/** A place in the order of devices. It holds even if its device is logged out. */
interface Place {
  readonly lastUsedAt: Date;
  readonly handle: string;
}

export const byLastUse = (a: Place, b: Place): number =>
  +b.lastUsedAt - +a.lastUsedAt || Number(a.handle > b.handle) - Number(a.handle < b.handle);

export function place(value: unknown): Place {
  const [, time, handle] = /^(\d{1,15})\.([\w-]{1,64})$/.exec(trimmed(value)) ?? [];
  if (handle === undefined) throw new Invalid('invalid.deviceAfter');
  return { lastUsedAt: new Date(Number(time)), handle };
}

const cursorOf = ({ lastUsedAt, handle }: Place): string => `${+lastUsedAt}.${handle}`;

export const pageInput = { after: optional(place) };

/** Takes devices in the order of `byLastUse`. The current one is always on the first page, and on no other. */
export function pageOf<Device extends Place & { current: boolean }>(
  devices: readonly Device[],
  after: Place | undefined,
): { sessions: Device[]; next: string | null } {
  const others = devices.filter((device) => !device.current && (!after || byLastUse(device, after) > 0));
  const own = after ? [] : devices.filter(({ current }) => current);
  const shown = others.slice(0, PAGE_SIZE - own.length);
  const last = others.length > shown.length ? shown.at(-1) : undefined;
  return { sessions: [...own, ...shown].sort(byLastUse), next: last ? cursorOf(last) : null };
}

/** The `after` of a page that is not the first, and that of the page before it, which is empty for the first. */
export interface DeviceCursors {
  readonly current: string;
  readonly previous: string;
}

/** As `pageOf()`, for a browser. One that comes back to a page whose devices are gone gets the page before. */
export function pageToShow<Device extends Place & { current: boolean }>(
  devices: readonly Device[],
  after: Place | undefined,
): { sessions: Device[]; next: string | null; deviceCursors?: DeviceCursors } {
  const page = pageOf(devices, after);
  if (!after) return page;
  const earlier = devices.filter((device) => !device.current && byLastUse(device, after) <= 0);
  const previous = earlier.at(-PAGE_SIZE - 1);
  if (page.sessions.length === 0) return pageToShow(devices, previous);
  return { ...page, deviceCursors: { current: cursorOf(after), previous: previous ? cursorOf(previous) : '' } };
}
