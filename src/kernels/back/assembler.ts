// Writes a WebAssembly module of one function, which works in a slab.
import { SLAB_PAGES } from '../../base/web-assembly.ts';
import { OPCODES } from './opcodes.ts';

export type Machine = 'i32' | 'i64' | 'f64' | 'v128';

/** Stands for a block or a loop that is open. */
export type Label = object;

const TYPE_CODES = { i32: 0x7f, i64: 0x7e, f64: 0x7c, v128: 0x7b, void: 0x40 };
const Section = { types: 1, imports: 2, functions: 3, globals: 6, exports: 7, code: 10 };
const Kind = { function: 0, memory: 2, global: 3 };
const PREAMBLE = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const FUNCTION_TYPE = 0x60;
const SHARED_WITH_MAXIMUM = 3;
const MUTABLE = 1;

export class Assembler {
  /** The functions of doubles that it imports, each as its name and the number of its parameters. */
  readonly imports: [name: string, count: number][] = [];
  private readonly parameters: readonly Machine[];
  private readonly locals: Machine[] = [];
  private readonly code: number[] = [];
  private readonly open: Label[] = [];
  private globals = 0;

  constructor(parameters: readonly Machine[]) {
    this.parameters = parameters;
  }

  /** Instructions without immediates, with spaces between them. */
  ops(names: string): this {
    for (const name of names.split(' ')) {
      const [prefix, number] = OPCODES[name];
      this.code.push(prefix, ...(number === undefined ? [] : unsigned(number)));
    }
    return this;
  }

  immediates(...bytes: number[]): this {
    this.code.push(...bytes);
    return this;
  }

  /** A load or a store. It promises no alignment. */
  access(name: string, offset: number): this {
    return this.ops(name).immediates(0, ...unsigned(offset));
  }

  i32(value: number): this {
    return this.ops('i32.const').immediates(...signed(BigInt(value | 0)));
  }

  i64(value: number): this {
    return this.ops('i64.const').immediates(...signed(BigInt(value)));
  }

  f64(value: number): this {
    return this.ops('f64.const').immediates(...new Uint8Array(Float64Array.of(value).buffer));
  }

  local(type: Machine): number {
    return this.parameters.length + this.locals.push(type) - 1;
  }

  get(...locals: number[]): this {
    for (const local of locals) this.ops('local.get').immediates(...unsigned(local));
    return this;
  }

  set(local: number): this {
    return this.ops('local.set').immediates(...unsigned(local));
  }

  /** Takes the top of the stack into a new local. */
  keep(type: Machine): number {
    const local = this.local(type);
    this.set(local);
    return local;
  }

  /** Globals are doubles, exported under their numbers. */
  setGlobal(index: number): this {
    this.globals = Math.max(this.globals, index + 1);
    return this.ops('global.set').immediates(...unsigned(index));
  }

  call(name: string, count: number): this {
    let index = this.imports.findIndex((known) => known[0] === name && known[1] === count);
    if (index < 0) index = this.imports.push([name, count]) - 1;
    return this.ops('call').immediates(...unsigned(index));
  }

  block(body: (end: Label) => unknown, label: Label = {}): this {
    return this.nest('block', 'void', label, () => body(label));
  }

  loop(body: (start: Label) => unknown): this {
    const label = {};
    return this.nest('loop', 'void', label, () => body(label));
  }

  choose(type: Machine | 'void', ifSo: () => unknown, ifNot: () => unknown): this {
    return this.nest('if', type, {}, () => {
      ifSo();
      this.ops('else');
      ifNot();
    });
  }

  jump(label: Label, op: 'br' | 'br_if' = 'br'): this {
    return this.ops(op).immediates(...unsigned(this.open.length - 1 - this.open.lastIndexOf(label)));
  }

  jumpIf(label: Label): this {
    return this.jump(label, 'br_if');
  }

  /** The function gives a double, and is exported as `run`. Imports are named by their numbers, beside `memory`. */
  finish(): Uint8Array {
    const { imports, parameters, locals } = this;
    const typeOf = (types: readonly Machine[]) => [
      FUNCTION_TYPE,
      ...vector(types.map((type) => [TYPE_CODES[type]])),
      1,
      TYPE_CODES.f64,
    ];
    const own = unsigned(imports.length);
    const memory = [...text('host'), ...text('memory'), Kind.memory, SHARED_WITH_MAXIMUM, 1, ...unsigned(SLAB_PAGES)];
    const globals = Array.from({ length: this.globals }, (_, index) => index);
    const zero = [OPCODES['f64.const'][0], ...new Uint8Array(8), OPCODES.end[0]];
    const body = [...vector(locals.map((type) => [1, TYPE_CODES[type]])), ...this.code, OPCODES.end[0]];
    return Uint8Array.from([
      ...PREAMBLE,
      ...section(Section.types, [...imports.map(([, count]) => typeOf(Array(count).fill('f64'))), typeOf(parameters)]),
      ...section(Section.imports, [
        memory,
        ...imports.map((_, at) => [...text('host'), ...text(`${at}`), Kind.function, ...unsigned(at)]),
      ]),
      ...section(Section.functions, [own]),
      ...section(
        Section.globals,
        globals.map(() => [TYPE_CODES.f64, MUTABLE, ...zero]),
      ),
      ...section(Section.exports, [
        [...text('run'), Kind.function, ...own],
        ...globals.map((at) => [...text(`${at}`), Kind.global, ...unsigned(at)]),
      ]),
      ...section(Section.code, [sized(body)]),
    ]);
  }

  private nest(op: string, type: Machine | 'void', label: Label, body: () => unknown): this {
    this.ops(op).immediates(TYPE_CODES[type]);
    this.open.push(label);
    body();
    this.open.pop();
    return this.ops('end');
  }
}

function unsigned(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...unsigned(Math.floor(value / 128))];
}

function signed(value: bigint): number[] {
  const low = Number(value & 127n);
  return value >= -64n && value < 64n ? [low] : [low + 128, ...signed(value >> 7n)];
}

function sized(bytes: readonly number[]): number[] {
  return [...unsigned(bytes.length), ...bytes];
}

function text(name: string): number[] {
  return sized([...Buffer.from(name)]);
}

function vector(items: readonly number[][]): number[] {
  return [...unsigned(items.length), ...items.flat()];
}

function section(id: number, items: readonly number[][]): number[] {
  return [id, ...sized(vector(items))];
}
