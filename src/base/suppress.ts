export function canSuppress(thrown: unknown): thrown is object {
  return typeof thrown === 'object' && thrown !== null && Object.isExtensible(thrown);
}

/** Only one error can be thrown. The others are listed in its `suppressed` property. */
export function suppress(thrown: object, other: unknown): void {
  if (other === thrown) return;
  const holder = thrown as { suppressed?: unknown };
  if (Array.isArray(holder.suppressed)) holder.suppressed.push(other);
  else holder.suppressed = Object.hasOwn(thrown, 'suppressed') ? [holder.suppressed, other] : [other];
}

/** One error that stands for all of them, the first if it can. */
export function combineErrors(errors: readonly unknown[]): unknown {
  const [first, ...others] = new Set(errors);
  if (others.length === 0) return first;
  if (!canSuppress(first)) return new AggregateError([first, ...others], 'Several tasks failed.');
  for (const other of others) suppress(first, other);
  return first;
}
