/** What V8 takes for the end of a line. */
export const LINE_END = /\r\n|[\n\r\u2028\u2029]/g;

/** Both count from 0. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export function positionFinder(text: string): (offset: number) => Position {
  const starts = [0, ...Array.from(text.matchAll(LINE_END), (end) => end.index + end[0].length)];
  return (offset) => {
    let [line, after] = [0, starts.length];
    while (after - line > 1) {
      const middle = (line + after) >> 1;
      if (starts[middle] <= offset) line = middle;
      else after = middle;
    }
    return { line, column: offset - starts[line] };
  };
}

export function formatLocation(path: string, { line, column }: Position): string {
  return `${path}:${line + 1}:${column + 1}`;
}

export function syntaxError(message: string, path: string, text: string, offset: number): SyntaxError {
  return new SyntaxError(`${message} (${formatLocation(path, positionFinder(text)(offset))})`);
}
