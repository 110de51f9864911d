import { rewriteWith, type Rewrite } from './data/change-set.js';
import { Draft } from './data/draft.js';
import { own, pick, type Data } from './data/values.js';
import type { Engine } from './engine.js';
import { randomToken } from './ids.js';
import type { KeptData } from './kept-data.js';
import type { FlashEntry, SessionContents, SessionMeta } from './records/stored-session.js';

export type MetaEdit = (meta: SessionMeta) => SessionMeta;

/** Unsaved changes, ready to be applied to whatever is stored by now. */
export interface Pending {
  /** Gives its argument back if nothing changes. */
  applyTo(current: SessionContents): SessionContents;
  readonly kept?: Rewrite;
}

const withFlash = (meta: SessionMeta, stays: (entry: FlashEntry) => boolean, ...added: FlashEntry[]): SessionMeta => {
  const flash = [...(meta.flash ?? []).filter(stays), ...added];
  return { ...meta, flash: flash.length > 0 ? flash : undefined };
};

/** The session as one request sees it: what was loaded, plus the request's own changes. */
export class WorkingCopy {
  kept?: KeptData;
  /** Set by changes that are reason enough to store a new session. */
  wantsRecord = false;
  private lazyDraft?: Draft;
  private lazyMeta?: SessionMeta;
  private text: string;
  /** `text` as the load has decoded it. The draft takes it over, so it serves once. */
  private decoded?: Data;
  /** The stored text that the draft equals without its changes, as long as that is known. */
  private origin?: string;
  private edits: MetaEdit[] = [];
  private flashToken?: string;

  constructor(private readonly engine: Engine) {
    this.origin = this.text = engine.defaults;
  }

  get draft(): Draft {
    return (this.lazyDraft ??= new Draft(this.engine.codec, this.loadedValues()));
  }

  get meta(): SessionMeta {
    return (this.lazyMeta ??= newMeta(this.engine));
  }

  /** As `meta`, without making one up for a visitor who has no session. */
  get knownMeta(): SessionMeta | undefined {
    return this.lazyMeta;
  }

  /** Drops all changes. Without `contents`, shows a new session. */
  show(contents?: SessionContents, decoded?: Data): void {
    this.decoded = decoded;
    this.lazyMeta = contents?.meta;
    this.origin = this.text = contents?.data ?? this.engine.defaults;
    this.edits = [];
    this.wantsRecord = false;
    this.lazyDraft?.reset(this.loadedValues());
  }

  edit(edit: MetaEdit): void {
    const next = edit(this.meta);
    if (JSON.stringify(next) === JSON.stringify(this.meta)) return;
    this.lazyMeta = next;
    this.edits.push(edit);
  }

  hasChanges(isStored: boolean): boolean {
    if (this.lazyDraft?.hasChanges()) return true;
    return isStored ? this.edits.length > 0 : this.wantsRecord || this.lazyMeta?.flash !== undefined;
  }

  take(): Pending {
    const { codec } = this.engine;
    const changes = this.lazyDraft?.takeChanges() ?? [];
    const edits = this.edits.splice(0);
    const isKept = (key: string | undefined): boolean => key !== undefined && this.kept?.source.owns(key) === true;
    const values = this.lazyDraft?.values ?? {};
    const view = this.kept ? pick(values, (key) => !isKept(key)) : values;
    const origin = this.origin;
    const rewrite = rewriteWith(
      codec,
      changes.filter(({ key }) => !isKept(key)),
      view,
      origin,
    );
    if (changes.length > 0 && origin !== undefined) this.origin = rewrite(origin);
    this.wantsRecord = false;
    const keptChanges = changes.filter(({ key }) => isKept(key));
    return {
      applyTo: (current) => {
        const data = rewrite(current.data);
        if (data === current.data && edits.length === 0) return current;
        const meta = edits.reduce((edited, edit) => edit(edited), current.meta);
        if (meta.flash) codec.assertFits([data, ...meta.flash.map(([, , text]) => text)]);
        return { meta, data };
      },
      kept: keptChanges.length > 0 ? rewriteWith(codec, keptChanges, {}, undefined) : undefined,
    };
  }

  flashKeys(): string[] {
    return this.lazyMeta?.flash?.map(([key]) => key) ?? [];
  }

  getFlash(key: string): unknown {
    const entry = this.flashEntry(key);
    return entry && own(this.engine.codec.decode(entry[2]), key);
  }

  flash(key: string, value: unknown): void {
    if (value === undefined) this.forgetFlash(key);
    else this.edit(this.flashing(key, this.engine.codec.encode({ [key]: value })));
  }

  /** Gives way to a newer value that a parallel request has flashed. */
  reflash(key: string): void {
    const entry = this.flashEntry(key);
    if (!entry) return;
    const renew = this.flashing(key, entry[2]);
    this.edit((meta) =>
      meta.flash?.some(([other, token]) => other === key && token !== entry[1]) ? meta : renew(meta),
    );
  }

  forgetFlash(key: string): boolean {
    const entry = this.flashEntry(key);
    if (entry) this.edit((meta) => withFlash(meta, ([other, token]) => other !== key || token !== entry[1]));
    return entry !== undefined;
  }

  /** Removes the flash values that this request loaded, and none that a parallel one has flashed since. */
  ageing(): MetaEdit | undefined {
    const loaded = this.lazyMeta?.flash?.filter(([, token]) => token !== this.flashToken);
    if (!loaded?.length) return undefined;
    return (meta) => withFlash(meta, ([key, token]) => !loaded.some((old) => old[0] === key && old[1] === token));
  }

  private flashEntry(key: string): FlashEntry | undefined {
    return this.lazyMeta?.flash?.find(([other]) => other === key);
  }

  private flashing(key: string, text: string): MetaEdit {
    const entry: FlashEntry = [key, (this.flashToken ??= randomToken(8)), text];
    return (meta) => withFlash(meta, ([other]) => other !== key, entry);
  }

  private loadedValues(): Data {
    const values = this.decoded ?? this.engine.codec.decode(this.text);
    this.decoded = undefined;
    if (!this.kept) return values;
    const { source } = this.kept;
    const defaults = pick(this.engine.codec.decode(this.engine.defaults), (key) => source.owns(key));
    return { ...defaults, ...values, ...this.kept.values() };
  }
}

export function newMeta(engine: Engine): SessionMeta {
  const now = engine.clock.now();
  return { handle: randomToken(16), createdAt: now, touchedAt: now };
}
