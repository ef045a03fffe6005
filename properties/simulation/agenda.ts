interface Entry {
  readonly time: number;
  readonly order: number;
  action: (() => void) | undefined;
}

const isBefore = (a: Entry, b: Entry) => a.time < b.time || (a.time === b.time && a.order < b.order);

/** Virtual time, in milliseconds, and what is to happen in it: a binary heap. */
export class Agenda {
  now = 0;
  private readonly entries: Entry[] = [];
  private added = 0;

  get isEmpty(): boolean {
    return this.entries.every((entry) => entry.action === undefined);
  }

  /** Clearing the `action` of the result calls it off. */
  after(delay: number, action: () => void): Entry {
    const { entries } = this;
    const entry = { time: this.now + delay, order: this.added++, action };
    let at = entries.length;
    for (; at > 0 && isBefore(entry, entries[(at - 1) >> 1]); at = (at - 1) >> 1) entries[at] = entries[(at - 1) >> 1];
    entries[at] = entry;
    return entry;
  }

  /** Does the next thing. False if nothing is left. */
  advance(): boolean {
    while (this.entries.length > 0) {
      const { time, action } = this.takeFirst();
      if (action === undefined) continue;
      this.now = Math.max(this.now, time);
      action();
      return true;
    }
    return false;
  }

  private takeFirst(): Entry {
    const { entries } = this;
    const first = entries[0];
    const last = entries.pop() as Entry;
    if (last === first) return first;
    let at = 0;
    for (let child = 1; child < entries.length; child = 2 * at + 1) {
      if (child + 1 < entries.length && isBefore(entries[child + 1], entries[child])) child++;
      if (!isBefore(entries[child], last)) break;
      entries[at] = entries[child];
      at = child;
    }
    entries[at] = last;
    return first;
  }
}
