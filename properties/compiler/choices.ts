/**
 * Reads decisions from a list of numbers. Zero, and the end of the list, mean the first option, which is always the
 * simplest. So when fast-check shrinks the list, the program shrinks too.
 */
export class Choices {
  position = 0;

  constructor(numbers) {
    this.numbers = numbers;
  }

  below(limit) {
    return (this.numbers[this.position++] ?? 0) % limit;
  }

  oneIn(n) {
    return this.below(n) === n - 1;
  }

  of(options) {
    return options[this.below(options.length)];
  }

  /** Calls one of the functions. */
  run(options) {
    return this.of(options.filter(Boolean))();
  }
}
