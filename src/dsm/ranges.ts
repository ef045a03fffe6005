export interface Range {
  readonly from: number;
  readonly to: number;
}

/** A set of bytes, kept as sorted ranges that do not touch. */
export class Ranges {
  readonly list: Range[] = [];

  static of(ranges: readonly Range[]): Ranges {
    const set = new Ranges();
    for (const { from, to } of ranges.toSorted((left, right) => left.from - right.from)) set.add(from, to);
    return set;
  }

  add(from: number, to: number): void {
    const { list } = this;
    const first = this.firstEndingAfter(from - 1);
    let end = first;
    while (end < list.length && list[end].from <= to) end++;
    if (end === first) list.splice(first, 0, { from, to });
    else
      list.splice(first, end - first, { from: Math.min(from, list[first].from), to: Math.max(to, list[end - 1].to) });
  }

  overlaps(from: number, to: number): boolean {
    const index = this.firstEndingAfter(from);
    return index < this.list.length && this.list[index].from < to;
  }

  /** The parts of a range that are in the set. */
  within(from: number, to: number): Range[] {
    const { list } = this;
    const parts: Range[] = [];
    for (let index = this.firstEndingAfter(from); index < list.length && list[index].from < to; index++) {
      parts.push({ from: Math.max(from, list[index].from), to: Math.min(to, list[index].to) });
    }
    return parts;
  }

  /** The parts of a range that are not in the set. */
  gaps(from: number, to: number): Range[] {
    const gaps: Range[] = [];
    let next = from;
    for (const part of [...this.within(from, to), { from: to, to }]) {
      if (part.from > next) gaps.push({ from: next, to: part.from });
      next = part.to;
    }
    return gaps;
  }

  private firstEndingAfter(position: number): number {
    let low = 0;
    let high = this.list.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.list[middle].to > position) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
