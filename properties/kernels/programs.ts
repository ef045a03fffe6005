// Writes a module of kernels in the subset. `main` takes the arrays a, b, c and the numbers n, m, x, and always ends.
import { Choices } from '../compiler/choices.ts';

export const HOSTILE = [
  ...[
    0, 1, 2, 3, -1, 5, 8, -7, 31, 32, 255, 256, 65_537, 0.5, -0.5, 2.5, -2.5, 0.1, 254.5, -0, 1e-320,
    0.49999999999999994,
  ],
  ...[
    2 ** 31 - 1,
    -(2 ** 31),
    2 ** 31,
    2 ** 32 - 1,
    2 ** 32 + 3,
    2 ** 53 - 1,
    2 ** 53,
    2 ** 63,
    2 ** 63 + 4096,
    -(2 ** 65 + 8192),
  ],
  ...[1e300, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, Number.NaN],
];
const ARRAYS = ['a', 'b', 'c'];
const ARITHMETIC = ['+', '-', '*', '+', '*', '/', '&', '|', '^'];
const OTHER_OPERATORS = ['%', '<<', '>>', '>>>', '**'];
const COMPARISONS = ['<', '<=', '>', '>=', '===', '!==', '==', '!='];
const OF_ONE = ['abs', 'floor', 'ceil', 'round', 'trunc', 'sqrt', 'fround'];
const OTHERS_OF_ONE = ['sign', 'clz32', 'sin', 'exp', 'log', 'cbrt', 'max', 'hypot'];

const literal = (value) => (Object.is(value, -0) ? '(-0)' : `(${value})`);

export function writeKernels(numbers) {
  const writer = new Writer(new Choices(numbers));
  const helper = writer.body(['p', 'q'], 1);
  writer.hasHelper = true;
  return `import { kernel } from 'untied';
const FOUR = 4;
const HALF = 0.5;
const helper = kernel((a, { b, c }, p, q) => {\n${helper}\n});
const main = kernel((a, { b, c }, n, m, x) => {\n${writer.body(['n', 'm', 'x'], 3)}\n});`;
}

/** The same, with only a nest of two loops. */
export function writeNest(numbers) {
  const parameters = ['n', 'm', 'x'];
  const scope = { reads: parameters, writes: parameters, counters: [], labels: [], isPlain: false };
  return `import { kernel } from 'untied';
const FOUR = 4;
const HALF = 0.5;
const main = kernel((a, { b, c }, n, m, x) => {\n${new Writer(new Choices(numbers)).nest(scope)}\n});`;
}

class Writer {
  hasHelper = false;
  names = 0;

  constructor(choices) {
    this.choose = choices;
  }

  body(parameters, depth) {
    const scope = { reads: parameters, writes: parameters, counters: [], labels: [], isPlain: false };
    const result = this.choose.run([() => this.number(scope, 2), () => '', () => this.number(scope, 1)]);
    return `${this.block(scope, depth)}\nreturn ${result};`;
  }

  block(outer, depth) {
    const scope = { ...outer };
    return Array.from({ length: 1 + this.choose.below(3) }, () => this.statement(scope, depth)).join('\n');
  }

  declare(scope, isWritable, writeValue) {
    const name = `v${this.names++}`;
    const text = `${isWritable ? 'let' : 'const'} ${name}${writeValue ? ` = ${writeValue()}` : ''};`;
    scope.reads = [name, ...scope.reads];
    if (isWritable) scope.writes = [name, ...scope.writes];
    return text;
  }

  statement(scope, depth) {
    const { choose } = this;
    const nested = depth > 0;
    return choose.run([
      () => `${this.assignment(scope, 2)};`,
      () => this.declare(scope, choose.oneIn(2), () => this.number(scope, 2)),
      nested && (() => this.elementWise(scope)),
      nested && (() => this.elementWise(scope)),
      nested && (() => this.loop(scope, depth)),
      nested && (() => this.loop(scope, depth)),
      nested &&
        (() =>
          `if (${this.truth(scope, 2)}) {\n${this.block(scope, depth - 1)}\n} else {\n${this.block(scope, depth - 1)}\n}`),
      () => `${this.assignment(scope, 3)};`,
      scope.labels.length > 0 &&
        (() => `if (${this.truth(scope, 1)}) ${choose.of(['break', 'continue'])} ${choose.of(['', ...scope.labels])};`),
      () =>
        choose.run([
          () => this.declare(scope, true, () => '0'),
          () => this.declare(scope, true),
          () => `if (${this.truth(scope, 1)}) return ${choose.oneIn(3) ? '' : this.number(scope, 1)};`,
          () => `${this.truth(scope, 1)} ${choose.of(['&&', '||'])} (${this.assignment(scope, 1)});`,
        ]),
    ]);
  }

  limit(scope) {
    const { choose } = this;
    return choose.run([
      () => 'Math.min(a.length, b.length, c.length) - 2',
      () => 'Math.min(a.length, b.length, c.length) - 2',
      () => `${choose.of(ARRAYS)}.length`,
      () => `${choose.of(ARRAYS)}.length / 3`,
      () => String(choose.below(12)),
      () => `Math.min(${this.number({ ...scope, isPlain: true }, 1)}, 13)`,
    ]);
  }

  inside(scope, counter) {
    return { ...scope, reads: [counter, ...scope.reads], counters: [counter, ...scope.counters] };
  }

  /** Mostly one that can use vectors. */
  elementWise(outer) {
    const { choose } = this;
    const i = `i${this.names++}`;
    const scope = { ...this.inside(outer, i), counters: [i], isPlain: true };
    const [first, limit] = [choose.below(3), this.limit(outer)];
    const lines = Array.from({ length: choose.below(3) }, () =>
      this.declare(scope, false, () => this.number(scope, 2)),
    );
    do
      lines.push(
        `${this.element(scope)} ${choose.of(['=', '+=', '=', '*='])} ${this.number(scope, 1 + choose.below(3))};`,
      );
    while (choose.oneIn(3));
    return `for (let ${i} = ${first}; ${i} < ${limit}; ${i}++) {\n${lines.join('\n')}\n}`;
  }

  /** Mostly one whose indices can be checked once for all its rows. */
  nest(outer) {
    const { choose } = this;
    const [y, x, row, sum] = ['i', 'i', 'v', 'v'].map((letter) => `${letter}${this.names++}`);
    const counting = (i, count) => {
      const [first, step] = [choose.of([0, 0, 1, -1]), choose.of([1, 1, 1, 2])];
      return choose.oneIn(5)
        ? `for (let ${i} = ${count}; ${i} > ${first}; ${i} -= ${step})`
        : `for (let ${i} = ${first}; ${i} < ${count}; ${i} += ${step})`;
    };
    const width = choose.of(['1', '2', '3', '(-1)', ...outer.reads]);
    const index = () =>
      choose.of([
        `${row} + ${x}`,
        `${y} * ${width} + ${x}`,
        `${x} * ${width} + ${y}`,
        `${x} - ${y} + 2`,
        x,
        y,
        `${x} * ${y}`,
      ]);
    const element = () => `${choose.of(ARRAYS)}[${index()}]`;
    const ofRow = { ...this.inside(outer, y), writes: [sum, ...outer.writes] };
    const inRow = { ...this.inside(ofRow, x), reads: [x, y, sum, ...outer.reads], labels: [] };
    const line = () =>
      choose.run([
        () => `${sum} += ${element()};`,
        () => `${sum} += ${element()} * ${element()};`,
        () => `${element()} += ${sum} + ${x};`,
        () => `${sum} += ${element()} & 255;`,
        () => `${this.assignment(inRow, 1)};`,
      ]);
    const extra = () => (choose.oneIn(3) ? `${this.assignment(ofRow, 1)};` : '');
    const length = choose.oneIn(8) ? `${y} + 2` : choose.oneIn(4) ? this.limit(outer) : choose.below(11);
    return `let ${sum} = ${choose.of(['0', '0', '2147483000'])};
${counting(y, choose.below(5))} {
const ${row} = ${y} * ${width};${extra()}
${counting(x, length)} {\n${line()}${choose.oneIn(3) ? line() : ''}\n}${extra()}
}
return ${sum};`;
  }

  loop(outer, depth) {
    const { choose } = this;
    const [i, label] = [`i${this.names++}`, `l${this.names++}`];
    const limit = this.limit(outer);
    const step = choose.of([1, 1, 2, 3, 0.5]);
    const body = this.block({ ...this.inside(outer, i), labels: [label, ...outer.labels] }, depth - 1);
    const near = choose.of([2 ** 31 - 5, 2 ** 31 - 6, -(2 ** 31)]);
    return choose.run([
      () => `${label}: for (let ${i} = 0; ${i} ${choose.of(['<', '<='])} ${limit}; ${i} += ${step}) {\n${body}\n}`,
      () =>
        `${label}: for (let ${i} = ${limit}; ${choose.of([`${i} > 0`, `${i} >= 1`, `0.5 < ${i}`])} && ${i} > -1; ${i} -= ${step}) {\n${body}\n}`,
      () =>
        `${label}: for (let ${i} = a.length - 3; ${choose.of([`${i} > 0`, `${i} >= 1`, `0.5 < ${i}`])}; ${i} -= ${step}) {\n${body}\n}`,
      () => `let ${i} = -1;\n${label}: while (++${i} < ${limit}) {\n${body}\n}`,
      () => `let ${i} = -1;\n${label}: do {\n${i}++;\n${body}\n} while (${i} < ${limit});`,
      () => `${label}: for (const ${i} of ${choose.of(ARRAYS)}) {\n${body}\n}`,
      () => `${label}: for (let ${i} = ${near}; ${i} < ${near + 9}; ${i} += ${step}) {\n${body}\n}`,
    ]);
  }

  element(scope) {
    const { choose } = this;
    const array = choose.of(ARRAYS);
    const i = scope.counters.length > 0 ? choose.of(scope.counters) : String(choose.below(4));
    const near = () => choose.of([i, i, `${i} + 1`, i, `2 + ${i}`, `1 + ${i}`, '1']);
    const far = () =>
      choose.run([
        near,
        () => `${i} - 1`,
        () => `${array}.length - 1 - ${i}`,
        () => `${i} * ${choose.of(['2', ...scope.reads])}`,
        () => `${this.number(scope, 1)} & 7`,
        () => this.number(scope, 1),
      ]);
    return `${array}[${choose.oneIn(scope.isPlain ? 20 : 3) ? far() : near()}]`;
  }

  assignment(scope, depth) {
    const { choose } = this;
    const target = choose.oneIn(2) ? this.element(scope) : choose.of(scope.writes);
    const operator = choose.run([
      () => '',
      () => '+',
      () => choose.of(ARITHMETIC),
      () => choose.of([...OTHER_OPERATORS, '&&', '||', '??']),
    ]);
    if (choose.oneIn(8)) return choose.of([`${target}++`, `--${target}`, `${target}--`]);
    return `${target} ${operator}= ${this.number(scope, depth)}`;
  }

  number(scope, depth) {
    const { choose } = this;
    const leaves = [
      () => choose.of(scope.reads),
      () => this.element(scope),
      () => this.element(scope),
      () => choose.of(scope.reads),
      () => choose.of(['1', '3', 'FOUR', 'HALF', 'a.length', 'Math.PI', '(-2)', '1000003']),
      () => literal(choose.of(HOSTILE)),
    ];
    if (depth === 0) return choose.run(leaves);
    const part = () => this.number(scope, depth - 1);
    const isRich = !scope.isPlain || choose.oneIn(8);
    return choose.run([
      () => choose.run(leaves),
      () => `(${part()} ${choose.of(ARITHMETIC)} ${part()})`,
      () => `(${part()} ${choose.of(ARITHMETIC)} ${part()})`,
      () => `(${part()} ${choose.of(['<<', '>>', '>>>'])} ${choose.of(['0', '3', '33', '(-1)'])})`,
      () => `(${choose.of(['-', '~', '+'])} ${part()})`,
      () => `Math.${choose.of(OF_ONE)}(${part()})`,
      () => `Math.${choose.of(['min', 'max', 'imul'])}(${part()}, ${part()})`,
      () => `(${this.truth(scope, depth - 1)} ? ${part()} : ${part()})`,
      () =>
        choose.run([
          () => `(+${this.boolean(scope, depth - 1)})`,
          () => `(${part()} ${choose.of(['&&', '||', '??'])} ${part()})`,
          () => `(${part()} ** 2)`,
        ]),
      isRich && (() => `(${part()} ${choose.of(OTHER_OPERATORS)} ${part()})`),
      isRich &&
        (() =>
          choose.run([
            () => `Math.${choose.of(OTHERS_OF_ONE)}(${part()})`,
            () => `Math.${choose.of(['atan2', 'pow', 'hypot'])}(${part()}, ${part()})`,
          ])),
      !scope.isPlain &&
        (() => choose.run([() => `(${this.assignment(scope, depth - 1)})`, () => `(${part()}, ${part()})`])),
      !scope.isPlain &&
        this.hasHelper &&
        (() => `helper(${choose.of(ARRAYS)}, { c: ${choose.of(ARRAYS)}, b }, ${part()}, ${part()})`),
    ]);
  }

  boolean(scope, depth) {
    const { choose } = this;
    const number = () => this.number(scope, depth);
    return choose.run([
      () => `(${number()} ${choose.of(COMPARISONS)} ${number()})`,
      () => `(${number()} ${choose.of(COMPARISONS)} ${number()})`,
      () => `(!${number()})`,
      () => `Number.${choose.of(['isNaN', 'isFinite', 'isInteger'])}(${number()})`,
      () => `((${number()} < 1) ${choose.of(COMPARISONS)} ${choose.oneIn(2) ? 'true' : number()})`,
    ]);
  }

  truth(scope, depth) {
    const { choose } = this;
    return choose.run([
      () => this.boolean(scope, depth),
      () => this.number(scope, depth),
      () => `(${this.boolean(scope, 0)} ${choose.of(['&&', '||'])} ${this.number(scope, depth)})`,
    ]);
  }
}
