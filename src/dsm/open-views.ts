import type { Elements } from './types.ts';

const MOST_RECENT = 16;

/** Finds a thread's open views by their elements. Most close soon, and to hash a typed array costs more than to open it. */
export class OpenViews<View extends { readonly elements: Elements | undefined }> {
  private readonly recent: View[] = [];
  private readonly older = new Map<Elements | undefined, View>();

  add(view: View): void {
    if (this.recent.push(view) > MOST_RECENT)
      for (const each of this.recent.splice(0)) this.older.set(each.elements, each);
  }

  remove(view: View): void {
    const { recent } = this;
    let index = recent.length - 1;
    while (index >= 0 && recent[index] !== view) index--;
    if (index < 0) this.older.delete(view.elements);
    else if (index === recent.length - 1) recent.pop();
    else recent.splice(index, 1);
  }

  find(elements: Elements): View | undefined {
    return this.recent.find((view) => view.elements === elements) ?? this.older.get(elements);
  }

  all(): View[] {
    return [...this.older.values(), ...this.recent];
  }
}
