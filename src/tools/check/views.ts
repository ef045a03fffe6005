// Ties typed arrays to the shared elements that they show, and holds each view to its mode.
import type { AccessKind, View } from '../serial/memory.ts';
import { report } from './findings.ts';
import { type Access, History } from './history.ts';
import { place } from './place.ts';
import { type Shadow, shadowIn, shadowOf } from './shadow.ts';
import { currentStrand } from './strands.ts';

type Typed = ArrayBufferView & { readonly BYTES_PER_ELEMENT?: number };

/** A view, a part of one, or another typed array or DataView on its buffer. */
export interface Window {
  readonly shadow: Shadow;
  /** Undefined where it was made from the buffer. */
  readonly rules: ViewRules | undefined;
  /** Where it begins, and how much each of its own elements takes, in elements of the shared array. */
  readonly start: number;
  readonly scale: number;
  readonly length: number;
}

class Itself {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: a subclass then adds its private field to that object
    return object;
  }
}

/** Unlike a WeakMap this is quick to read, and unlike a property the program cannot see it. */
class Tagged extends Itself {
  readonly #window: Window;

  constructor(object: object, window: Window) {
    super(object);
    this.#window = window;
  }

  static windowOf(value: unknown): Window | undefined {
    return ArrayBuffer.isView(value) && #window in value ? (value as Tagged).#window : undefined;
  }
}

export const { windowOf } = Tagged;

/** Does nothing unless the typed array lies in a shared array. */
export function watchAlias(array: Typed, rules?: ViewRules): void {
  const shadow = rules?.shadow ?? shadowIn(array.buffer);
  if (shadow === undefined || windowOf(array) !== undefined) return;
  const [own, shared] = [array.BYTES_PER_ELEMENT ?? 1, shadow.memory.type.BYTES_PER_ELEMENT];
  const length = array.byteLength / own;
  new Tagged(array, { shadow, rules, start: array.byteOffset / shared, scale: own / shared, length });
}

export function watchView(view: View): void {
  const { elements, mode, start } = view;
  const rules = new ViewRules(view);
  watchAlias(elements, rules);
  if (mode === 'write') rules.shadow.accessRange(start, start + elements.length, place.site, 'open', true);
}

/** An index outside the window touches nothing, as in any typed array. */
export function touch(window: Window, index: number, site: string, kind: AccessKind, isBlind: boolean): void {
  if (!(index >= 0 && index < window.length && Number.isInteger(index))) return;
  const { shadow, rules, start, scale } = window;
  if (scale === 1 && rules !== undefined) {
    rules.check(start + index, site, kind);
    shadow.access(start + index, site, kind, isBlind);
  } else
    shadow.accessRange(Math.floor(start + index * scale), Math.ceil(start + (index + 1) * scale), site, kind, isBlind);
}

export function touchRange(window: Window, lo: number, hi: number, site: string, kind: AccessKind): void {
  for (let index = lo, end = Math.min(hi, window.length); index < end; index++) touch(window, index, site, kind, false);
}

/** Does nothing unless the value is a window. */
export function touchAll(value: unknown, site: string, kind: AccessKind): void {
  const window = windowOf(value);
  if (window !== undefined) touchRange(window, 0, window.length, site, kind);
}

const UNUSED = new History();

export class ViewRules {
  readonly shadow: Shadow;
  private readonly view: View;
  private readonly site = place.site;
  /** For a `write` view: a flag for each element. */
  private readonly written: Uint8Array | undefined;
  /** Its use by other calls than its opener, as reads. Its end is a write. */
  private uses = UNUSED;
  /** Completes "... after". */
  private end: string | undefined = undefined;

  constructor(view: View) {
    this.view = view;
    this.shadow = shadowOf(view.memory);
    this.written = view.mode === 'write' ? new Uint8Array(view.elements.length) : undefined;
  }

  check(index: number, site: string, kind: AccessKind): void {
    const { view, written } = this;
    if (this.end !== undefined || view.memory.isFreed) {
      this.reportLateUse(site, index, 'is');
      return;
    }
    const strand = currentStrand();
    if (strand.call !== view.opener) {
      this.uses =
        this.uses.knownAfter(strand, site, 'read') ?? this.uses.after({ strand, site, kind: 'read' }, () => {});
    }
    if (kind === 'read') {
      if (written?.[index - view.start] === 0) this.reportEarlyRead(site, index);
    } else if (written !== undefined) written[index - view.start] = 1;
    else if (view.mode === 'read') this.reportWrite(site, index);
  }

  close(byCall: boolean): void {
    this.end = byCall ? `its close at ${place.site}` : `the end of ${this.view.opener.body.name}`;
    if (byCall && this.uses !== UNUSED) {
      const closing: Access = { strand: currentStrand(), site: place.site, kind: 'write' };
      this.uses.after(closing, (use) => this.reportLateUse(use.site, undefined, 'can be'));
    }
    const { opener } = this.view;
    if (!opener.outcome?.failed && opener.cancelReason === undefined) this.checkAllWritten();
  }

  checkAllWritten(): void {
    const missing = this.written?.indexOf(0) ?? -1;
    if (missing < 0) return;
    const message =
      'This write view ends with elements that were never written. On several nodes they lose their values. ' +
      'Write every element, or open it with update.';
    report('partly-unwritten', this.site, message, this.view.memory, this.view.start + missing);
  }

  private reportLateUse(site: string, index: number | undefined, verb: string): void {
    const message =
      `The view opened at ${this.site} ${verb} used after ${this.end ?? 'its array was freed'}. ` +
      'Keep it open for longer, or keep a copy from slice().';
    report('view-after-end', site, message, this.view.memory, index);
  }

  private reportEarlyRead(site: string, index: number): void {
    const message =
      `An element of the write view opened at ${this.site} is read before it is written. ` +
      'On several nodes it does not have its old value. Open the view with update.';
    report('read-before-write', site, message, this.view.memory, index);
  }

  private reportWrite(site: string, index: number): void {
    const message = `A write through the read view opened at ${this.site} may be lost. Open the view with update.`;
    report('write-through-read-view', site, message, this.view.memory, index);
  }
}
