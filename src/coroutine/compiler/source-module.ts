import { originalPositionFor, type SourceMapInput, TraceMap } from '@jridgewell/trace-mapping';
import type * as ES from 'estree';
import { type ApiOf, Bindings } from './bindings.ts';
import { formatLocation, type Position, positionFinder } from './lines.ts';
import { isTypeScript, stripTypes } from './strip-types.ts';
import { type Node, parse } from './syntax.ts';

/** The user's module, as parsed JavaScript. */
export interface SourceModule {
  readonly text: string;
  /** From `text` to the TypeScript that it was made of. */
  readonly typesMap: SourceMapInput | undefined;
  readonly program: ES.Program;
  readonly bindings: Bindings;
  /** Both give the place in the file as the user saved it. */
  lineOf(node: Node): number;
  locationOf(node: Node): string;
}

export function readModule(source: string, path: string, apiOf: ApiOf | undefined): SourceModule {
  const stripped = isTypeScript(path) ? stripTypes(source, path) : undefined;
  const text = stripped?.code ?? source;
  const typesMap = stripped?.map as SourceMapInput | undefined;
  const trace = typesMap && new TraceMap(typesMap);
  const positionInText = positionFinder(text);
  const positionOf = (node: Node): Position => {
    const position = positionInText(node.start);
    const original = trace && originalPositionFor(trace, { line: position.line + 1, column: position.column });
    return original && original.line !== null ? { line: original.line - 1, column: original.column } : position;
  };
  const program = parse(text, path);
  return {
    text,
    typesMap,
    program,
    bindings: new Bindings(program, apiOf),
    lineOf: (node) => positionOf(node).line + 1,
    locationOf: (node) => formatLocation(path, positionOf(node)),
  };
}
