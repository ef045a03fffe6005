#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { check } from './check.ts';
import { type Command, UsageError } from './command.ts';
import { explain } from './explain.ts';
import { helpText } from './help.ts';
import { parseCommandLine } from './parse.ts';
import { profile } from './profile.ts';
import { run } from './run.ts';

const COMMANDS: readonly Command[] = [run, explain, check, profile];
const USAGE_EXIT_CODE = 2;

async function main([name, ...words]: readonly string[]): Promise<void> {
  if (name === '--version' || name === '-v') {
    console.log(JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version);
    return;
  }
  if (name === '--help' || name === '-h' || name === 'help') {
    console.log(helpText(COMMANDS));
    return;
  }
  const command = COMMANDS.find((candidate) => candidate.name === name);
  if (command === undefined) throw unknownCommand(name);
  const invocation = parseCommandLine(command, words);
  if (invocation === 'help') console.log(helpText([command]));
  else await command.perform(invocation);
}

function unknownCommand(name: string | undefined): UsageError {
  if (name === undefined) return new UsageError(`Give a command.\n\n${helpText(COMMANDS)}`);
  if (/\.\w+$/.test(name)) return new UsageError(`${name} is not a command. To run it: untied run ${name}`);
  const names = COMMANDS.map((command) => command.name).join(', ');
  return new UsageError(`${name} is not a command. Begin with one of: ${names}. See untied --help.`);
}

try {
  await main(process.argv.slice(2));
} catch (error) {
  // The program's own errors are reported by Node, as under `node FILE`.
  if (!(error instanceof UsageError)) throw error;
  console.error(`untied: ${error.message}`);
  process.exitCode = USAGE_EXIT_CODE;
}
