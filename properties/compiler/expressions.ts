// Expressions whose value is a number or undefined. Each name has one type, so any name may be used anywhere.
export const NAMES = {
  let: ['a', 'b', 'c', 'd'],
  const: ['m', 'n'],
  var: ['u', 'v'],
  array: ['xs', 'ys'],
  object: ['o', 'p'],
  function: ['f', 'g'],
};

export class Expressions {
  /** How the function that is being written waits: 'await', 'yield*', or not at all. */
  waitWord = undefined;
  /** For each open block, the names that it has used or declared. */
  blocks = [];
  depth = 0;

  constructor(choices) {
    this.choices = choices;
    // A closure that outlives its statement keeps the frame in place, so only some programs make them.
    this.keeps = choices.oneIn(2);
  }

  name(kind) {
    const name = this.choices.of(NAMES[kind]);
    for (const block of this.blocks) block.used.add(name);
    return name;
  }

  nested(write, simplest) {
    if (this.depth > 7 || this.choices.below(12) < this.depth) return simplest();
    this.depth++;
    const text = write();
    this.depth--;
    return text;
  }

  variable() {
    return this.name(this.choices.of(['let', 'const', 'let', 'var']));
  }

  target() {
    return this.choices.run([
      () => this.name('let'),
      () => this.name('let'),
      () => this.name('var'),
      () => `${this.object()}.x`,
      () => `${this.name('array')}[${this.value()} & 3]`,
    ]);
  }

  value() {
    const v = () => this.value();
    const { choices } = this;
    const simplest = () => choices.run([() => `${choices.below(5)}`, () => this.variable(), () => this.variable()]);
    const site = this.waitWord && (() => this.site());
    const options = [
      simplest,
      site,
      site,
      site,
      site,
      () => `log(${v()})`,
      () => `log(${v()}, ${v()}, ${v()})`,
      () => `(${v()} ${choices.of(['+', '-', '*', '|', '&&', '||', '??', ','])} ${v()})`,
      () => `(${v()} ${choices.of(['+', '&&', '||', '??'])} ${v()})`,
      () => `(${this.test()} ? ${v()} : ${v()})`,
      () => `(${this.target()} ${choices.of(['=', '+=', '-=', '&&=', '||=', '??='])} ${v()})`,
      () => choices.run([() => `${this.target()}++`, () => `(--${this.target()})`, () => `(-(${v()}))`]),
      () =>
        choices.run([() => `log(${this.array()})`, () => `log(${this.object()})`, () => `${this.array()}[${v()} & 1]`]),
      () => this.call(),
      () => this.call(),
      () => this.chain(),
      () => this.rarity(),
    ];
    return this.nested(() => choices.run(options), simplest);
  }

  test() {
    return `${this.value()} ${this.choices.of(['& 1', '> 1', '!== 2'])}`;
  }

  wait(operand) {
    return `(${this.waitWord} ${operand})`;
  }

  site() {
    const v = () => this.value();
    const isAsync = this.waitWord === 'await';
    return this.choices.run([
      () => this.wait(`echo(${v()})`),
      () => this.wait(`add(${v()}, ${v()})`),
      () => this.wait(`add(...${this.array()}, ${v()})`),
      () => this.wait(`op(${v()})`),
      () => this.wait(`held(${v()})`),
      () => this.wait(`tasks.echo(${v()})`),
      () => this.wait(`join(spawn(${this.choices.of(['echo', 'held', 'failIfOdd'])}, ${v()}))`),
      () => this.wait(`failIfOdd(${v()})`),
      () => `log(${this.wait(`joinAll([spawn(echo, ${v()}), spawn(echo, ${v()})])`)})`,
      () => this.wait(isAsync ? `Promise.resolve(${v()})` : `steps(${v()})`),
      () => this.wait(isAsync ? `(${v()})` : `op(${v()})`),
    ]);
  }

  call() {
    const v = () => this.value();
    return this.choices.run([
      () => `${this.name('function')}(${v()})`,
      () => `${this.name('array')}.push(${v()})`,
      () => `${this.array()}.reduce(${this.closure()}, ${v()})`,
      () => `log(${this.array()}.map(${this.name('function')}))`,
      () => `(${this.closure()})(${v()})`,
      this.keeps && (() => `keep(${this.choices.oneIn(2) ? this.name('function') : this.closure()})`),
      () => 'callKept()',
      () => `Math.max(${v()}, ${v()})`,
      () => `spy(${v()}).${this.choices.of(['method', 'got'])}(${v()}, ${v()})`,
      () => `(${v()}, spy(4).method)(${v()})`,
      () => `spy(1)[key(${v()})](${v()})`,
    ]);
  }

  chain() {
    const v = () => this.value();
    const maybe = (text) => `(${this.test()} ? ${text} : undefined)`;
    return this.choices.run([
      () => `${maybe(this.array())}?.[${v()} & 1]`,
      () => `${maybe(this.array())}?.concat(${v()}).length`,
      () => `${maybe('spy(2)')}?.self.method(${v()})`,
      () => `spy(3).${this.choices.of(['method', 'absent'])}?.(${v()})`,
      () => `${maybe('log')}?.(${v()})`,
    ]);
  }

  rarity() {
    const v = () => this.value();
    return this.choices.run([
      () => `log(\`\${${this.array()}} \${${v()}} \${${v()}}\`)`,
      () => `log\`x\${${v()}}y\${${v()}}\``,
      () => `log(timesSeen\`a\${${v()}}\`)`,
      () => `log(new Array(${v()}, ${v()}))`,
      () => `log(delete ${this.name('array')}[${v()} & 1], typeof ${v()})`,
      () => `log(${this.name('function')}.name)`,
      () => `log([${this.name('let')}, ${this.name('object')}.x = ${this.pure(v)}] = ${this.array()})`,
      () => `log({ ${this.name('let')}, x: ${this.name('var')} = 4 } = ${this.object()})`,
      () => `(spy(${v()}).got ${this.choices.of(['=', '&&=', '??='])} ${v()}, 1)`,
      () => `({ get x() { return ${this.pure(v)}; }, y: ${v()} }).x`,
    ]);
  }

  array() {
    const options = [
      () => this.name('array'),
      () => `[${this.value()}, ${this.value()}]`,
      () => `[...${this.name('array')}.slice(0, 3), ${this.value()}]`,
    ];
    return this.nested(() => this.choices.run(options), options[0]);
  }

  object() {
    const options = [
      () => this.name('object'),
      () => `({ x: ${this.value()}, ${this.name('let')} })`,
      () => `({ ...${this.name('object')}, [${this.value()} & 1]: ${this.value()}, y: ${this.value()} })`,
    ];
    return this.nested(() => this.choices.run(options), options[0]);
  }

  /** Writes something in a place where it may not wait. */
  pure(write) {
    const { waitWord } = this;
    this.waitWord = undefined;
    const text = write();
    this.waitWord = waitWord;
    return text;
  }

  closure() {
    return this.pure(() => `(${this.choices.of(['x', 'a', ''])}) => tick() ? ${this.value()} : 0`);
  }
}
