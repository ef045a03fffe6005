// What a frame holds besides the user's own values. The codec refuses the classes here, which keeps a frame in place.

/** A variable that may be used before its declaration has run. */
export class CheckedBox {
  readonly #name: string;
  #ready = false;
  #content: unknown;

  constructor(name: string) {
    this.#name = name;
  }

  set initial(content: unknown) {
    this.#ready = true;
    this.#content = content;
  }

  get value(): unknown {
    this.#check();
    return this.#content;
  }

  set value(content: unknown) {
    this.#check();
    this.#content = content;
  }

  #check(): void {
    if (!this.#ready) throw new ReferenceError(`Cannot access '${this.#name}' before initialization`);
  }
}

class LocalsSharedWithClosure {}
const PIN = new LocalsSharedWithClosure();

/** Gives a value that cannot move if a closure could write to any of these. With none given, it always could. */
export function pinIfShared(...shared: unknown[]): object | undefined {
  return shared.length === 0 || shared.some((value) => Object(value) === value) ? PIN : undefined;
}

/**
 * `list.push(await x)` looks `push` up before it waits, but a function cannot travel. So a method that the receiver
 * still inherits is left out of the frame. Anything else is kept, in an array.
 */
export function saveMethod(method: unknown, receiver: unknown, key: PropertyKey): unknown[] | undefined {
  if (receiver === undefined || receiver === null || Object.hasOwn(receiver, key)) return [method];
  for (let holder = Object.getPrototypeOf(receiver); holder !== null; holder = Object.getPrototypeOf(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, key);
    if (property !== undefined) return 'value' in property && property.value === method ? undefined : [method];
  }
  return [method];
}

export function restoreMethod(saved: unknown[] | undefined, receiver: object, key: keyof object): unknown {
  return saved === undefined ? receiver[key] : saved[0];
}
