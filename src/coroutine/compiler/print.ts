import type { SourceMapSegment } from '@jridgewell/trace-mapping';
import { type Code, forEachPiece } from './code.ts';
import { LINE_END, positionFinder } from './lines.ts';

/** A stack frame points at the start of one of these. */
const TOKEN = /[\w$]+|\S/g;

export interface Printed {
  readonly code: string;
  /** For each line of `code`, its columns and the positions in `source` that they came from. */
  readonly mappings: SourceMapSegment[][];
}

export function print(tree: Code, source: string): Printed {
  const prefix = unusedPrefix(source);
  const positionOf = positionFinder(source);
  const mappings: SourceMapSegment[][] = [[]];
  let code = '';
  let lineStart = 0;

  const mapTo = (columnAhead: number, offset: number): void => {
    const { line, column } = positionOf(offset);
    const segments = mappings[mappings.length - 1];
    const generated = code.length + columnAhead - lineStart;
    if (segments.at(-1)?.[0] === generated) segments.pop();
    segments.push([generated, 0, line, column]);
  };

  const appendLine = (text: string, at: number | undefined): void => {
    if (at !== undefined) for (const token of text.matchAll(TOKEN)) mapTo(token.index, at + token.index);
    code += text;
  };

  const append = (text: string, at?: number): void => {
    let from = 0;
    for (const end of text.matchAll(LINE_END)) {
      appendLine(text.slice(from, end.index + end[0].length), at === undefined ? at : at + from);
      from = end.index + end[0].length;
      lineStart = code.length;
      mappings.push([]);
    }
    appendLine(text.slice(from), at === undefined ? at : at + from);
  };

  const printTree = (branch: Code): void =>
    forEachPiece(branch, (piece) => {
      if (typeof piece === 'string') append(piece.split('$').join(prefix));
      else if (piece.is !== 'verbatim') printTree(piece.name);
      else if (piece.text !== '') append(piece.text, piece.at);
      else if (piece.at !== undefined) mapTo(0, piece.at);
    });

  printTree(tree);
  return { code, mappings };
}

function unusedPrefix(source: string): string {
  let prefix = '$u_';
  while (source.includes(prefix)) prefix += '_';
  return prefix;
}
