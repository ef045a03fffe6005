/** Counts the calls of methods, or those whose result passes a test. Gives a function that takes the counts so far. */
export function countCalls(methods) {
  const figures = {};
  for (const [name, type, method, counts = () => true] of methods) {
    const original = type.prototype[method];
    figures[name] = 0;
    type.prototype[method] = function (...args) {
      const result = original.apply(this, args);
      if (counts(result)) figures[name]++;
      return result;
    };
  }
  return () => {
    const taken = { ...figures };
    for (const name in figures) figures[name] = 0;
    return taken;
  };
}
