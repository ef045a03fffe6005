import type { Command, Flag } from './command.ts';

const HELP_COLUMN = 28;

export function usageOf({ name, flags, takesArgs }: Command): string {
  return `untied ${name}${flags.length > 0 ? ' [flags]' : ''} FILE${takesArgs ? ' [args]' : ''}`;
}

export function helpText(commands: readonly Command[]): string {
  const sections = commands.map((command) =>
    [usageOf(command), `  ${command.summary}`, ...command.flags.map(describeFlag)].join('\n'),
  );
  return [...sections, 'untied --help\nuntied --version'].join('\n\n');
}

function describeFlag({ spellings, value, help }: Flag): string {
  return `    ${`${spellings.join(', ')} ${value?.placeholder ?? ''}`.padEnd(HELP_COLUMN)}${help}`;
}
