// Node opens its report of an uncaught error with the line that threw, which it cannot know for another thread's error.
import { writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { isOwnFile } from '../modules/own-files.ts';
import { readSourceIfAny } from '../modules/source.ts';
import { copiedErrors } from '../values/built-ins.ts';

const STDERR = 2;
const FRAME = /^ {4}at (?:.*? \()?((?:file:|\/|\w:\\).*):(\d+):(\d+)\)?$/gm;
/** Minified lines are long. */
const LONGEST_LINE = 400;

let isWatching = false;

export function showSourceOfUncaughtErrors(): void {
  if (isWatching) return;
  isWatching = true;
  process.on('uncaughtExceptionMonitor', (error) => {
    const isHandled = process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
    if (!isHandled && copiedErrors.has(error)) writeSync(STDERR, excerptFor(String(error.stack)));
  });
}

function excerptFor(stack: string): string {
  const [, file, line, column] = [...stack.matchAll(FRAME)].find((frame) => !isOwnFile(frame[1])) ?? [];
  const path = file?.startsWith('file:') ? fileURLToPath(file) : file;
  const text = path && readSourceIfAny(path)?.split('\n')[Number(line) - 1];
  if (!text || text.length > LONGEST_LINE) return '';
  return `${path}:${line}\n${text}\n${text.slice(0, Number(column) - 1).replace(/[^\t]/g, ' ')}^\n\n`;
}
