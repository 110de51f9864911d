import { hash } from 'node:crypto';

const WORDS = 3;

/** Remembers the line on which each key came first. A `Map` of three million strings would need 400 MB. */
export class SeenKeys {
  /** A hash table. Each slot is 64 bits of the key's digest and then the line, which is 0 in a free slot. */
  private slots = new Uint32Array(WORDS * 1024);
  private count = 0;

  /** Gives the first of `keys` that an earlier line has. If there is none, they all become this line's. */
  add(keys: readonly string[], line: number): { at: number; line: number } | undefined {
    const digests = keys.map((key) => {
      const digest = hash('sha256', key);
      return [parseInt(digest.slice(0, 8), 16), parseInt(digest.slice(8, 16), 16)] as const;
    });
    for (const [at, [high, low]] of digests.entries()) {
      const earlier = this.slots[this.find(high, low) + 2];
      if (earlier) return { at, line: earlier };
    }
    for (const [high, low] of digests) this.slots.set([high, low, line], this.find(high, low));
    this.count += keys.length;
    if (this.count * WORDS > this.slots.length * 0.8) this.grow();
    return undefined;
  }

  /** The slot that holds the digest, or the free one where it belongs. */
  private find(high: number, low: number): number {
    const { slots } = this;
    let at = (low % (slots.length / WORDS)) * WORDS;
    while (slots[at + 2] && (slots[at] !== high || slots[at + 1] !== low)) at = (at + WORDS) % slots.length;
    return at;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Uint32Array(old.length * 2);
    for (let at = 0; at < old.length; at += WORDS) {
      if (old[at + 2]) this.slots.set(old.subarray(at, at + WORDS), this.find(old[at] ?? 0, old[at + 1] ?? 0));
    }
  }
}
