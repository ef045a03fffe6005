import type { Definition } from '../../coroutine/definition.ts';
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
  const { stack } = error;
  const line = `${LINE_START}${definition.name} (${definition.location})`;
  if (stack.endsWith(line) || stack.endsWith(ELLIPSIS)) return;
  Reflect.set(error, 'stack', stack + (stack.split(LINE_START).length > MOST_LINES ? ELLIPSIS : line));
}
