// What users pass to locks, channels and barriers is checked here, for the real runtime and for the serial one.
import { inspect } from 'node:util';

type OpType = abstract new (...args: never[]) => object;

export function faultOfCapacity(capacity: number): RangeError | undefined {
  if (capacity === Number.POSITIVE_INFINITY || (Number.isInteger(capacity) && capacity >= 0)) return undefined;
  const wanted = 'how many values it holds before send waits: a whole number from 0, or Infinity';
  return new RangeError(`channel(capacity) got ${inspect(capacity)}. Say ${wanted}.`);
}

export function checkSendable(value: unknown, opType: OpType): void {
  if (value === undefined) {
    throw new TypeError('A channel cannot carry undefined, which receive() gives once it is closed. Send null.');
  }
  if (value instanceof opType) {
    throw new TypeError(
      'A channel cannot carry a bare op or handle, since awaiting receive() would wait for that too. ' +
        'Send its result, or put it in an object: send({ handle }).',
    );
  }
}

export function sentToClosed(): Error {
  return new Error('send() was called on a closed channel, and the value was not sent. Close it after the last send.');
}

export function faultOfParties(parties: number): RangeError | undefined {
  if (Number.isSafeInteger(parties) && parties >= 1) return undefined;
  const wanted = 'how many arrivals end a phase: a whole number from 1';
  return new RangeError(`barrier(parties) got ${inspect(parties)}. Say ${wanted}.`);
}

export function checkPhase(phase: unknown, opType: OpType): void {
  if (phase === undefined || (Number.isSafeInteger(phase) && (phase as number) >= 0)) return;
  const found = phase instanceof opType ? 'an op' : inspect(phase);
  throw new RangeError(`wait(phase) got ${found}. Pass the result of \`await arrive()\`, or nothing.`);
}

export function notLocked(): Error {
  return new Error('unlock() was called on a mutex that is not locked. Await lock() first, and unlock once for each.');
}
