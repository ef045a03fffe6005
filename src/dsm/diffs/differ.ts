import { aligned, copyRange } from '../../base/bytes.ts';

type Units = Uint8Array | Uint16Array | Int32Array;
type OnRun = (from: number, to: number) => void;

/**
 * Finds what has changed by comparing with a twin. It works in whole elements: never more, since the neighbours may be
 * another node's, and never less, since the bytes of two racing writes would make a value that nobody wrote.
 */
export class Differ {
  private readonly elementSize: number;

  constructor(elementSize: number) {
    this.elementSize = elementSize;
  }

  /**
   * Brings the twin up to date and reports each run of bytes that changed. Other threads may be writing `source`, so
   * take the bytes of a run from the twin: what they write later then still differs from it.
   */
  diff(source: Uint8Array, twin: Uint8Array, onRun: OnRun): void {
    if (Buffer.compare(source, twin) === 0) return;
    const { elementSize } = this;
    if (elementSize === 8) diffPairs(wordsOf(source), wordsOf(twin), onRun);
    else if (elementSize === 4) diffUnits(wordsOf(source), wordsOf(twin), elementSize, onRun);
    else if (elementSize === 2) diffUnits(halvesOf(source), halvesOf(twin), elementSize, onRun);
    else diffUnits(source, twin, elementSize, onRun);
  }

  /** Writes into `target` what changed in `source`, and no other element, since threads may be writing those. */
  carry(source: Uint8Array, twin: Uint8Array, target: Uint8Array): void {
    const units = source.byteOffset % this.elementSize === 0 ? source : aligned(source);
    this.diff(units, twin, (from, to) => copyRange(twin, from, to, target, from));
  }
}

function wordsOf({ buffer, byteOffset, length }: Uint8Array): Int32Array {
  return new Int32Array(buffer, byteOffset, length / 4);
}

function halvesOf({ buffer, byteOffset, length }: Uint8Array): Uint16Array {
  return new Uint16Array(buffer, byteOffset, length / 2);
}

function diffUnits(source: Units, twin: Units, size: number, onRun: OnRun): void {
  const { length } = source;
  for (let index = 0; index < length; index++) {
    const first = index;
    for (; index < length; index++) {
      const value = source[index];
      if (value === twin[index]) break;
      twin[index] = value;
    }
    if (index > first) onRun(first * size, index * size);
  }
}

/** Doubles are compared as words, since NaN differs from itself and -0 equals 0. */
function diffPairs(source: Int32Array, twin: Int32Array, onRun: OnRun): void {
  const { length } = source;
  for (let index = 0; index < length; index += 2) {
    const first = index;
    for (; index < length; index += 2) {
      const low = source[index];
      const high = source[index + 1];
      if (low === twin[index] && high === twin[index + 1]) break;
      twin[index] = low;
      twin[index + 1] = high;
    }
    if (index > first) onRun(first * 4, index * 4);
  }
}
