import { Expressions, NAMES } from './expressions.ts';

export class Statements extends Expressions {
  /** The jumps that are legal here. */
  jumps = [];
  labels = 0;

  /** A name that this block may declare. Now and then it is one that the block has used, which is an error to run. */
  declare(kind) {
    const block = this.blocks.at(-1);
    const mayBeUsed = this.choices.oneIn(kind === 'function' ? 2 : 10);
    const free = NAMES[kind].filter((name) => !block.declared.has(name) && (mayBeUsed || !block.used.has(name)));
    if (free.length === 0) return `unused${this.labels++}`;
    const name = this.choices.of(free);
    block.declared.add(name);
    return name;
  }

  scoped(declared, write) {
    this.blocks.push({ used: new Set(), declared: new Set(declared) });
    const text = write();
    this.blocks.pop();
    return text;
  }

  statements(most = 4) {
    return Array.from({ length: 1 + this.choices.below(most) }, () => this.statement()).join('\n');
  }

  block(declared = []) {
    return this.scoped(declared, () => `{\n${this.statements()}\n}`);
  }

  allowing(jumps, write) {
    const outer = this.jumps;
    this.jumps = [...outer, ...jumps];
    const text = write();
    this.jumps = outer;
    return text;
  }

  statement() {
    const simplest = () => `log(${this.value()});`;
    const options = [
      simplest,
      () => `(${this.value()});`,
      () => `${this.name('let')} = ${this.value()};`,
      () => this.declaration(),
      () => this.declaration(),
      () => this.functionDeclaration(),
      this.keeps && (() => this.sharing()),
      this.keeps && (() => this.sharing()),
      () => `if (${this.test()}) ${this.block()}${this.choices.oneIn(2) ? ` else ${this.block()}` : ''}`,
      () => this.loop(),
      () => this.loop(),
      () => this.tryStatement(),
      () => this.tryStatement(),
      () => this.switchStatement(),
      () => `${this.choices.oneIn(3) ? '' : `if (${this.test()}) `}${this.jump()}`,
      () => this.labeled((label) => this.allowing([`break ${label};`], () => this.block())),
      this.waitWord && (() => this.children()),
      this.waitWord && (() => this.calledAndAwaitedLater()),
      this.waitWord && (() => this.calledAndAwaitedLater()),
      this.waitWord && (() => this.parallelLoop()),
      // Statements without a site stay as written, inside ones that do not.
      () => this.pure(() => this.statement()),
      () => this.pure(() => this.statement()),
    ];
    return this.nested(() => this.choices.run(options), simplest);
  }

  /** Closures that outlive their statement, and the ways to see what they did. */
  sharing() {
    return this.choices.run([
      () => `keep(() => ${this.name('let')}++);`,
      () => `keep(() => log(${this.variable()}, ${this.name('array')}.push(1)));`,
      () => `log(callKept(), ${this.variable()}, ${this.name('array')});`,
    ]);
  }

  jump() {
    if (this.jumps.length > 0 && !this.choices.oneIn(3)) return this.choices.of(this.jumps);
    return this.choices.run([
      () => `return ${this.value()};`,
      () => `throw ${this.value()};`,
      this.waitWord && (() => `return ${this.choices.of(['failIfOdd', 'op', 'held'])}(${this.value()});`),
    ]);
  }

  /** The value is written first, so that it seldom names what it declares. */
  declaration() {
    const declaring = (keyword, value, pattern) => `${keyword} ${pattern()} = ${value};`;
    const fallback = () => this.pure(() => this.value());
    return this.choices.run([
      () => declaring('let', this.value(), () => this.declare('let')),
      () => declaring('const', this.value(), () => this.declare('const')),
      () => declaring('var', this.value(), () => this.name('var')),
      () => `let ${this.declare('let')};`,
      () => declaring('const', this.array(), () => this.declare('array')),
      () => declaring('let', this.object(), () => this.declare('object')),
      () =>
        declaring('let', this.array(), () => `[${this.declare('let')} = ${fallback()}, ...${this.declare('array')}]`),
      () => declaring('const', this.object(), () => `{ x: ${this.declare('const')}, ...${this.declare('object')} }`),
      () => declaring('var', this.array(), () => `[u, v = ${fallback()}]`),
    ]);
  }

  functionDeclaration() {
    const body = () => {
      const { jumps } = this;
      this.jumps = [];
      const text = this.pure(() => this.scoped(['b'], () => `{\nif (!tick()) return 0;\n${this.statements(2)}\n}`));
      this.jumps = jumps;
      return text;
    };
    return this.choices.run([
      () => `const ${this.declare('function')} = ${this.closure()};`,
      () => `function ${this.declare('function')}(b) ${body()}`,
      () => `const ${this.declare('function')} = function (b) ${body()};`,
      () => {
        const name = `Class${this.labels++}`;
        const member = this.choices.of([
          '',
          'static name() {}',
          "static name = 'own';",
          'static seen = log(this.name);',
        ]);
        const [before, target] = this.choices.of([
          ['const', name],
          [`let ${name};`, name],
          [`let ${name};`, `(${name})`],
        ]);
        const operator = before === 'const' ? '=' : this.choices.of(['=', '??=']);
        return `${before} ${target} ${operator} class { ${member} };\nlog(${this.value()}, (() => ${name}.name)());`;
      },
      () => {
        const name = `Class${this.labels++}`;
        return `class ${name} { x = ${this.pure(() => this.value())}; }\nlog(${this.value()}, new ${name}().x, ${name}.name);`;
      },
    ]);
  }

  labeled(write) {
    const label = `label${this.labels++}`;
    return `${label}: ${write(label)}`;
  }

  loop() {
    const counter = this.choices.of(NAMES.let);
    const each = () => this.choices.of([`let ${counter}`, `const ${this.choices.of(NAMES.const)}`, 'var u', counter]);
    // A loop that names its own variable in what it iterates always throws.
    const iterable = () =>
      this.choices.run([
        () => `${this.name('array')}.slice(0, 3)`,
        () => `counting(${this.choices.below(4)})`,
        () => `new Set(${this.name('array')}.slice(0, 3))`,
        () => `Int8Array.of(1, ${this.waitWord ? this.wait('echo(2)') : 2})`,
      ]);
    return this.labeled((label) => {
      const body = () =>
        this.allowing(['break;', 'continue;', `break ${label};`, `continue ${label};`], () => this.block());
      return this.choices.run([
        () => `for (let ${counter} = 0; tick() && ${counter} < 3; ${counter}++) ${body()}`,
        () => `for (let i = ${this.value()}, ${counter} = 1; tick() && (${this.test()}); ${this.value()}) ${body()}`,
        this.keeps &&
          (() =>
            `for (let ${counter} = 0; tick() && ${counter} < 3; ${counter}++) { keep(() => ${counter}); ${body()} callKept(); }`),
        this.keeps && (() => `for (const m of [1, 2]) { keep(() => m); ${body()} callKept(); }`),
        () => `for (var v = 0; tick() && v < 2; v += 1) ${body()}`,
        () => `while (tick() && (${this.test()})) ${body()}`,
        () => `do ${body()} while (tick() && (${this.test()}));`,
        () => `for (${each()} of ${iterable()}) ${body()}`,
        () => `for (${each()} of ${this.name('array')}) if (!tick()) break; else ${body()}`,
        () => `for (const [m, n = 2] of new Map([[1, 2], [3, undefined]])) ${body()}`,
        () => `for (const [m, n] of ${this.name('array')}.entries()) if (!tick()) break; else ${body()}`,
        () =>
          `for (const m of table.keys()) if (!tick()) break; else { table.delete(${this.value()}); ${body()} table.set(log(m) + 2, 0); }`,
        () => `for (const name in ${this.object()}) { log(name); delete o.y; ${body()} }`,
        this.waitWord === 'await' &&
          (() =>
            `for await (${each()} of ${this.choices.of(['countingLater(3)', 'counting(2)', '[op(1), 2]'])}) ${body()}`),
      ]);
    });
  }

  tryStatement() {
    const handler = () =>
      this.choices.run([
        () => `catch (error) { log(error); ${this.block()} log(error); }`,
        () => `catch ${this.block()}`,
      ]);
    const parts = [`try ${this.block()}`];
    const shape = this.choices.below(3);
    if (shape !== 1) parts.push(handler());
    if (shape !== 0) parts.push(`finally ${this.block()}`);
    return parts.join(' ');
  }

  switchStatement() {
    const subject = this.value();
    const fallback = this.choices.below(4);
    const clause = (i) => `${i === fallback ? 'default' : `case ${this.value()} & 1`}:\n${this.statements(2)}`;
    const clauses = () => this.allowing(['break;'], () => [0, 1, 2].map(clause).join('\n'));
    return `switch (${subject} & 1) {\n${this.scoped([], clauses)}\n}`;
  }

  /** Its functions only read what they capture. */
  parallelLoop() {
    const helper = `helper${this.labels++}`;
    const reading = (parameter) => `log(${parameter}, ${this.variable()}, ${this.name('array')})`;
    const definition = `const ${helper} = (b) => ${reading('b')};`;
    const between = this.statement();
    const body = this.choices.run([
      () => helper,
      () => `(c) => ${helper}(c) + ${reading('c')}`,
      () => `async (c) => { const d = await echo(c); return ${helper}(d); }`,
    ]);
    return `${definition}\n${between}\nlog(${this.wait(`parallelMap([1, 2], ${body})`)});`;
  }

  children() {
    const h = `h${this.labels++}`;
    const spawn = (child = this.choices.of(['echo', 'failIfOdd'])) => `spawn(${child}, ${this.value()})`;
    const between = () => this.statement();
    return this.choices.run([
      () => `const ${h} = ${spawn()};\n${between()}\nlog(${this.wait(`join(${h})`)}, ${this.wait(h)});`,
      () => `const ${h} = ${spawn()};\n${between()}\nlog(typeof ${h}.then, ${this.wait(`join(${h})`)});`,
      () => `const ${h} = ${spawn()};\nlog(${this.wait(`joinAll([${h}, ${spawn('echo')}])`)}, ${this.wait(h)});`,
      () => `const ${h} = ${spawn()};\nlog(${this.wait(`joinAll([${h}, op(1)])`)});`,
      () =>
        `const ${h} = [];\n${h}.push(${spawn()});\n${between()}\n${h}.push(${spawn('echo')});\nlog(${this.wait(`joinAll(${h})`)}.pop()${this.choices.of(['', `, ${h}.length`])});`,
      () =>
        `const ${h} = [];\n${h}.push(${spawn()}, ${spawn()});\nfor (const each of ${h}) log(${this.wait('join(each)')});`,
      () => `${spawn('echo')};`,
    ]);
  }

  /** Little happens between these calls and their waits, so most are not queued. */
  calledAndAwaitedLater() {
    const h = `h${this.labels++}`;
    const { choices } = this;
    const quiet = () =>
      choices.run([() => this.variable(), () => `${this.variable()} - 1`, () => `${this.name('let')}++`]);
    const call = (child = choices.of(['echo', 'echoLater'])) =>
      `${child}(${choices.oneIn(4) ? this.value() : quiet()})`;
    const first = call(choices.of(['echo', 'echoLater', 'failIfOdd']));
    const both = `const ${h} = ${first};\n${quiet()};\nconst ${h}b = ${choices.oneIn(3) ? `add(${quiet()}, ${quiet()})` : call()};`;
    const all = (list) =>
      this.wait(`${this.waitWord === 'await' && choices.oneIn(2) ? 'Promise.all' : 'joinAll'}([${list}])`);
    return choices.run([
      () => `${both}\nlog(${this.wait(h)}, ${this.wait(`${h}b`)});`,
      () => `${both}\nlog(${this.wait(`${h}b`)}, ${this.wait(`join(${h})`)}, ${this.wait(h)});`,
      () => `const ${h} = ${first};\nconst ${h}b = ${this.wait(call())};\nlog(${this.wait(h)}, ${h}b);`,
      () => `${both}\nlog(${all(`${h}, ${h}b`)});`,
      () => `log(${all(`${call()}, ${first}, ${call()}`)});`,
    ]);
  }
}
