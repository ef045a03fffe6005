import { originalPositionFor, type SourceMapInput, TraceMap } from '@jridgewell/trace-mapping';
import type * as ES from 'estree';
import { type ApiOf, Bindings } from './bindings.ts';
import { undoLowering } from './common-js.ts';
import { formatLocation, type Position, positionFinder } from './lines.ts';
import { isTypeScript, stripTypes } from './strip-types.ts';
import { hasModuleSyntax, type Node, parse } from './syntax.ts';

/** The user's module, as parsed JavaScript. */
export interface SourceModule {
  readonly text: string;
  /** From `text` to the file that it was made of, if they differ. */
  readonly typesMap: SourceMapInput | undefined;
  readonly format: 'module' | 'commonjs';
  readonly program: ES.Program;
  readonly bindings: Bindings;
  /** Both give the place in the file as the user saved it. */
  lineOf(node: Node): number;
  locationOf(node: Node): string;
}

function isCommonJs(source: string, path: string): boolean {
  if (isTypeScript(path) || path.endsWith('.mjs')) return false;
  return path.endsWith('.cjs') || (/\brequire\s*\(/.test(source) && !hasModuleSyntax(source, path));
}

function restore(source: string, path: string): { code: string; map: object } | undefined {
  if (!source.includes('untied')) return undefined;
  const code = undoLowering(source, parse(source, path, 'commonjs'));
  if (!code.hasChanged()) return undefined;
  return { code: code.toString(), map: { ...code.generateMap({ hires: 'boundary', source: path }) } };
}

export function readModule(source: string, path: string, apiOf: ApiOf | undefined): SourceModule {
  const format = isCommonJs(source, path) ? 'commonjs' : 'module';
  const stripped = isTypeScript(path)
    ? stripTypes(source, path)
    : format === 'commonjs'
      ? restore(source, path)
      : undefined;
  const text = stripped?.code ?? source;
  const typesMap = stripped?.map as SourceMapInput | undefined;
  const trace = typesMap && new TraceMap(typesMap);
  const positionInText = positionFinder(text);
  const positionOf = (node: Node): Position => {
    const position = positionInText(node.start);
    const original = trace && originalPositionFor(trace, { line: position.line + 1, column: position.column });
    return original && original.line !== null ? { line: original.line - 1, column: original.column } : position;
  };
  const program = parse(text, path, format);
  return {
    text,
    typesMap,
    format,
    program,
    bindings: new Bindings(program, apiOf),
    lineOf: (node) => positionOf(node).line + 1,
    locationOf: (node) => formatLocation(path, positionOf(node)),
  };
}

export function isStrict({ format, program }: SourceModule): boolean {
  return format === 'module' || program.body.some((node) => 'directive' in node && node.directive === 'use strict');
}
