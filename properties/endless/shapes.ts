// Programs whose serial run throws, but whose loops go on for ever past the iteration that does.
import fc from 'fast-check';

const PLAIN = { noNullPrototype: true };

const record = (fields) => fc.record(fields, PLAIN);
const ofKind = (kinds, fields = {}) => record({ kind: fc.constantFrom(...kinds), ...fields });

const ENDLESS = ['calls', 'iterations', 'recursion'];

/** Ways to start `inner` and wait for it, with `other` beside or before it. */
const WRAPPERS = ['after', 'spawned', 'called', 'all', 'tied', 'placed', 'callback'];

const wrapped = (inner, other) => ofKind(WRAPPERS, { inner, other });

export const { failing } = fc.letrec((tie) => {
  const depth = (depthIdentifier, maxDepth) => ({ depthIdentifier, maxDepth, depthSize: 'large' });
  const [finite, endless, failing] = ['finite', 'endless', 'failing'].map(tie);
  const failingLoop = (rest, count) =>
    ofKind(['loop'], { before: fc.nat(20), other: finite, inner: failing, rest, count: fc.constant(count) });
  return {
    finite: fc.oneof(
      depth('finite', 1),
      ofKind(['nothing', 'nothing', 'pause', 'timer', 'promise', 'page']),
      wrapped(finite, finite),
    ),
    endless: fc.oneof(depth('endless', 1), ofKind(ENDLESS), wrapped(endless, finite)),
    failing: fc.oneof(
      depth('failing', 4),
      ofKind(['throw']),
      wrapped(failing, finite),
      ofKind(['listed', 'queued', 'queuedApart', 'awaitedInTurn', 'tiedInTurn'], { inner: failing, other: endless }),
      failingLoop(endless, 24),
      // A loop starts a body whenever one waits, so endless ones that all wait would only fill the memory.
      failingLoop(ofKind(['nothing', ...ENDLESS]), 2 ** 50),
    ),
  };
});
