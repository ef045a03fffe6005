import { realpathSync } from 'node:fs';
import { findSourceMap } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isMain } from './loading.ts';
import { isOwnFile } from './own-files.ts';

export const NO_COLUMN = 0;
/** In frames from the user's code to here. */
const DEEPEST_CALL = 12;

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** Where a function was called from. Code may have been transformed on its way from the file to V8. */
export interface CallSite {
  /** As V8 names it: a URL, a path, or something like `[eval]`. */
  readonly script: string;
  /** With symlinks resolved. Undefined where the script is no file. */
  readonly url: URL | undefined;
  /** False may only mean that a tool has wrapped the module, or that the engine does not tell. */
  readonly isSurelyTopLevel: boolean;
  /** The best guess at the position in the file on disk. */
  readonly position: Position;
}

/** Of the nearest caller outside untied. It is not found by counting frames, since Bun drops those of tail calls. */
export function callSiteOf(): CallSite {
  const isOutside = (frame: NodeJS.CallSite): boolean => !isOwnFile(frame.getFileName() ?? '');
  const frame = stackAs((_error, frames) => frames.find(isOutside)) as NodeJS.CallSite | undefined;
  const script = frame?.getFileName() ?? 'evaluated code';
  const url = realUrlOf(script);
  const running = { line: frame?.getLineNumber() ?? 0, column: frame?.getColumnNumber() ?? 0 };
  const position = byNodeSourceMap(script, running) ?? byStackText(script) ?? running;
  return { script, url, isSurelyTopLevel: frame !== undefined && isTopLevel(frame, script), position };
}

function stackAs(format: typeof Error.prepareStackTrace): unknown {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.prepareStackTrace = format;
  Error.stackTraceLimit = DEEPEST_CALL;
  try {
    const holder: { stack?: unknown } = {};
    Error.captureStackTrace(holder);
    return holder.stack;
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** A module's own code begins at its first character. Tools that run a module by path wrap it on its first line. */
function isTopLevel(frame: NodeJS.CallSite, script: string): boolean {
  if (frame.getEnclosingLineNumber === undefined) return false;
  if (frame.getFunctionName() !== null || (frame.getEnclosingLineNumber() ?? 1) > 1) return false;
  return !script.startsWith('file:') || frame.getEnclosingColumnNumber() === 1;
}

function realUrlOf(script: string): URL | undefined {
  if (!script.startsWith('file:') && !isAbsolute(script)) return undefined;
  try {
    const given = isAbsolute(script) ? pathToFileURL(script) : new URL(script);
    const real = pathToFileURL(realpathSync(given));
    real.search = given.search;
    return real;
  } catch {
    return undefined;
  }
}

/** Our own hooks and tsx give their maps to Node. A map that leads to another file was made before the file was saved. */
function byNodeSourceMap(script: string, running: Position): Position | undefined {
  const entry = findSourceMap(script)?.findEntry(running.line - 1, running.column - 1);
  if (entry === undefined || !('originalSource' in entry)) return undefined;
  // On a worker, the running code may have been compiled since then.
  if (pathOf(entry.originalSource) !== pathOf(script)) return isMain ? running : { ...running, column: NO_COLUMN };
  return { line: entry.originalLine + 1, column: entry.originalColumn + 1 };
}

/** vitest applies its maps only as it formats a stack. */
function byStackText(script: string): Position | undefined {
  if (!isAbsolute(script)) return undefined;
  const lines = String(stackAs(Error.prepareStackTrace)).split('\n');
  const match = /:(\d+):(\d+)\)?$/.exec(lines.find((line) => line.includes(`${script}:`)) ?? '');
  return match ? { line: Number(match[1]), column: Number(match[2]) } : undefined;
}

function pathOf(name: string): string {
  return name.startsWith('file:') ? fileURLToPath(name) : name;
}
