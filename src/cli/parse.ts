import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { isScript } from '../modules/source.ts';
import { type Command, type Flag, type Invocation, UsageError } from './command.ts';
import { usageOf } from './help.ts';

/** Flags end at the file: what follows is the program's, even if it looks like one of ours. */
export function parseCommandLine(command: Command, words: readonly string[]): Invocation | 'help' {
  const rest = [...words];
  const values = new Map<Flag, unknown>();
  while (rest[0]?.startsWith('-')) {
    const word = rest.shift() as string;
    if (word === '--') break;
    if (word === '--help' || word === '-h') return 'help';
    const [, spelling, attached] = /^(--[^=]*|-[^=]?)=?(.+)?$/s.exec(word) as RegExpExecArray;
    const flag = command.flags.find(({ spellings }) => spellings.includes(spelling));
    if (flag === undefined) {
      throw new UsageError(`${word} is not a flag of "untied ${command.name}". See untied ${command.name} --help.`);
    }
    values.set(flag, readValue(flag, spelling, flag.value ? (attached ?? rest.shift()) : attached));
  }

  const [file, ...args] = rest;
  if (file === undefined) throw new UsageError(`Name a file: ${usageOf(command)}`);
  if (args.length > 0 && !command.takesArgs) throw new UsageError(`Name one file only: ${usageOf(command)}`);
  return { file: existingFile(file), args, get: <T>(flag: Flag<T>) => values.get(flag) as T | undefined };
}

function readValue({ value }: Flag, spelling: string, text: string | undefined): unknown {
  if (value === undefined) {
    if (text === undefined) return true;
    throw new UsageError(`${spelling} takes no value.`);
  }
  const parsed = text === undefined ? undefined : value.parse(text);
  if (parsed !== undefined) return parsed;
  throw new UsageError(`${spelling} needs ${value.expected}${text === undefined ? '' : `, but got "${text}"`}.`);
}

function existingFile(name: string): string {
  const path = resolve(name);
  let isFolder: boolean;
  try {
    isFolder = statSync(path).isDirectory();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UsageError(code === 'ENOENT' ? `There is no file ${path}.` : `Cannot read ${path}: ${message}`);
  }
  if (isFolder) throw new UsageError(`${path} is a folder. Name the program's file in it.`);
  if (!isScript(realpathSync(path))) {
    throw new UsageError(`${path} is not named as a program is. Give it the extension .ts, .mts, .js or .mjs.`);
  }
  return path;
}
