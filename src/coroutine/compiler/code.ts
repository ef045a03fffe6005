// Generated code is a tree of pieces. It keeps where each came from, and which locals and labels it names.
import type { Node } from './syntax.ts';

/** A variable of the generated function that a frame may hold. */
export interface Local {
  readonly is: 'local';
  readonly name: Code;
  /** Locals that are needed wherever this one is. */
  readonly implies: Local[];
  /** Made anew on resuming, so no frame holds it. */
  remade?: boolean;
  /** Declared in its block, because closures see it. All others are `var`s. */
  scoped?: boolean;
  /** How it goes into a frame and comes back, where that is not as it is. */
  packing?: { save: Code; restore(saved: Code): Code };
}

export interface Label {
  readonly is: 'label';
  readonly name: string;
}

/** Text that is printed as it is. With `at`, it maps to that offset of the source. */
interface Verbatim {
  readonly is: 'verbatim';
  readonly text: string;
  readonly at?: number;
}

/**
 * In a string, `$` stands for a prefix that the user's source does not contain. A local counts as a use of it, and
 * a label as a jump to it; their `name`s count as neither.
 */
export type Code = string | Local | Label | Verbatim | readonly Code[];

export function js(strings: TemplateStringsArray, ...holes: (Code | number)[]): Code {
  return strings.flatMap((text, i) => {
    const hole = holes[i] ?? '';
    return [text, typeof hole === 'number' ? String(hole) : hole];
  });
}

export function verbatim(text: string, at?: number): Code {
  return { is: 'verbatim', text, at };
}

export function literal(value: unknown): Code {
  return verbatim(JSON.stringify(value));
}

/** Makes stack traces show the code after it at the node's position. */
export function mark(node: Node): Code {
  return verbatim('', node.start);
}

export function list(items: readonly Code[]): Code {
  return items.map((item, i) => (i === 0 ? item : [', ', item]));
}

/** A function that shows `name` in stack traces, without declaring that name as a function expression would. */
export function namedFunction(name: string, at: Node, parameters: Code, statements: Code): Code {
  return js`({ ${mark(at)}${literal(name)}(${parameters}) {\n${statements}\n} })[${literal(name)}]`;
}

export function isLocal(code: Code): code is Local {
  return typeof code === 'object' && 'is' in code && code.is === 'local';
}

export function forEachPiece(code: Code, visit: (piece: string | Local | Label | Verbatim) => void): void {
  if (typeof code === 'string' || 'is' in code) visit(code);
  else for (const part of code) forEachPiece(part, visit);
}

/** The source of `node`, with its children as `render` gives them. */
export function splice(text: string, node: Node, children: Node[], render: (child: Node) => Code): Code {
  const pieces: Code[] = [];
  let offset = node.start;
  for (const child of children) {
    // Shorthand such as `{ a }` or `export { a }` has two nodes for one name.
    if (child.start < offset) continue;
    pieces.push(verbatim(text.slice(offset, child.start), offset), render(child));
    offset = child.end;
  }
  return [pieces, verbatim(text.slice(offset, node.end), offset)];
}
