import type { Definition } from '../../coroutine/definition.ts';
import { isOwnFile } from '../../modules/own-files.ts';
import { INTERNAL } from '../../modules/registry.ts';

const LINE_START = '\n    in task ';
const ELLIPSIS = `${LINE_START}...`;
const MOST_LINES = 20;

let lastError: unknown;
let lastDefinition: Definition | undefined;

/** Adds a task of the user's that an error is leaving to its stack. Recursion gives one line. */
export function addToTaskTrace(error: unknown, definition: Definition | undefined): void {
  if (definition === undefined || definition.module === INTERNAL) return;
  if (error === lastError && definition === lastDefinition) return;
  lastError = error;
  lastDefinition = definition;
  if (!(error instanceof Error) || typeof error.stack !== 'string') return;
  const stack = error.stack.includes(LINE_START) ? error.stack : withoutRuntime(error.stack);
  const line = `${LINE_START}${definition.name} (${definition.location})`;
  if (stack.endsWith(line) || stack.endsWith(ELLIPSIS)) return;
  Reflect.set(error, 'stack', stack + (stack.split(LINE_START).length > MOST_LINES ? ELLIPSIS : line));
}

/** Leaves out how the runtime came to call the user's code. Where the runtime itself threw, that much stays. */
function withoutRuntime(stack: string): string {
  const lines = stack.split('\n');
  const isFrame = (line: string): boolean => line.startsWith('    at ');
  const firstOfUser = lines.findIndex((line) => isFrame(line) && !isOwnFile(line) && !line.includes('(node:'));
  if (firstOfUser < 0) return stack;
  return lines
    .filter((line, index) => index < firstOfUser || !isFrame(line) || !isOwnFile(line))
    .map((line) => line.replace(/^ {4}at Registered\./, '    at '))
    .join('\n');
}
