import { type Pin, Use } from '../../pins.ts';
import { Ranges } from '../../ranges.ts';

/** The pins on one array at one moment. */
export class Pinned {
  readonly pins: Pin[] = [];
  private readonly byUse = new Map<number, Ranges>();
  private lasting: Ranges | undefined;

  get any(): Ranges {
    return this.having(Use.reading | Use.writing);
  }

  get writing(): Ranges {
    return this.having(Use.writing);
  }

  get atomic(): Ranges {
    return this.having(Use.atomic);
  }

  get views(): Ranges {
    this.lasting ??= Ranges.of(this.pins.filter(({ use }) => (use & Use.brief) === 0));
    return this.lasting;
  }

  private having(uses: number): Ranges {
    let ranges = this.byUse.get(uses);
    if (ranges === undefined) {
      ranges = Ranges.of(this.pins.filter(({ use }) => (use & uses) !== 0));
      this.byUse.set(uses, ranges);
    }
    return ranges;
  }
}

const NONE = new Pinned();

/** The pins of a node at one moment. */
export class PinScan {
  private readonly arrays = new Map<number, Pinned>();

  constructor(pins: readonly Pin[]) {
    for (const pin of pins) {
      const pinned = this.arrays.get(pin.id) ?? new Pinned();
      pinned.pins.push(pin);
      this.arrays.set(pin.id, pinned);
    }
  }

  on(id: number): Pinned {
    return this.arrays.get(id) ?? NONE;
  }

  arraysBeingWritten(): number[] {
    return [...this.arrays].flatMap(([id, { pins }]) => (pins.some(({ use }) => use & Use.writing) ? [id] : []));
  }
}
