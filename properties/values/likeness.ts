import { inspect } from 'node:util';

const EVERYTHING = { depth: null, maxArrayLength: null, maxStringLength: null, showHidden: true };

/** For each step of a walk, the first step that met the same object. */
function aliasing(root) {
  const firstMet = new Map();
  const steps = [];
  const visit = (value) => {
    if (typeof value !== 'object' || value === null) return;
    const known = firstMet.has(value);
    if (!known) firstMet.set(value, steps.length);
    steps.push(firstMet.get(value));
    if (known) return;
    if (ArrayBuffer.isView(value)) visit(value.buffer);
    else if (value instanceof Map || value instanceof Set) for (const entry of value.entries()) entry.forEach(visit);
    else Object.values(value).forEach(visit);
  };
  visit(root);
  return steps;
}

/** Equal for two values that have the same contents, aliases and cycles. */
export function likenessOf(value) {
  return { text: inspect(value, EVERYTHING), aliases: aliasing(value) };
}
