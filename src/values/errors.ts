const ADVICE =
  'Pass plain data in its place, register a class with portable(TheClass) at the top level of its module, ' +
  'or make the thing in the task that uses it.';

export class NotPortableError extends TypeError {
  /** Such as `result.items[3].socket`. */
  readonly path: string;
  /** Such as `an instance of Socket`. */
  readonly what: string;
  readonly advice: string;

  constructor(path: string, what: string, advice: string = ADVICE) {
    super(`${path} is ${what}, which cannot cross to another worker. ${advice}`.trimEnd());
    this.path = path;
    this.what = what;
    this.advice = advice;
  }
}

export class TooLargeError extends RangeError {
  constructor(subject: string, limit: string) {
    super(
      `The ${subject} is too large to cross to another worker: the limit is ${limit}. ` +
        'Keep bulk data in a shared array from alloc, and pass that.',
    );
  }
}

export class GarbledError extends Error {
  constructor(problem: string, options?: ErrorOptions) {
    super(`An encoded value is truncated or garbled: ${problem}.`, options);
  }
}

/** Ends an encoding. It is no Error, since most are dropped unread and a stack trace is dear. */
export class Refusal {
  /** Completes "... is". For an overflow, the limit. */
  readonly what: string;
  readonly advice: string | undefined;
  /** The property at fault, if the object itself is not. */
  readonly key: string | symbol | undefined;

  constructor(what: string, advice?: string, key?: string | symbol) {
    this.what = what;
    this.advice = advice;
    this.key = key;
  }
}

export class Overflow extends Refusal {}

/** The object is an instance of a class that is not portable, and of no built-in type. */
export class UnknownClass extends Refusal {}
