// Which of Node's own flags, as the program was started with them, go on to its threads and local nodes.

/** These would make a node run something else, or fight with the program over a port. */
const NOT_FOR_NODES = /^(-e|-p|-pe|-i|--(eval|print|interactive|input-type|debug-port|(inspect|test|watch).*))$/;

const OF_THE_HEAP = /^--(max|min)-.*-space-size$/;

/** Workers bring a hook of their own for TypeScript, and a second one would only slow their start. */
const TYPESCRIPT_HOOK = /=(untied\/register|tsx(\/(esm|cjs))?)$|[\\/]tsx[\\/]dist[\\/]/;

/** All, so that no restriction or setting is lost. Those that size the heap are so usual that they are left out at once. */
export function flagsForThreads(execArgv: readonly string[]): string[] {
  return keep(execArgv, (name) => !NOT_FOR_NODES.test(name) && !OF_THE_HEAP.test(name));
}

/** A thread refuses the flags of V8 and of the process, which hold for it anyway. */
export function withoutRefused(flags: readonly string[], error: unknown): string[] {
  const { code, message } = error as NodeJS.ErrnoException;
  const refused = code === 'ERR_WORKER_INVALID_EXEC_ARGV' ? message.split(/[\s,]+/).map(nameOf) : [];
  return keep(flags, (name) => !refused.includes(name));
}

export function flagsForNodes(execArgv: readonly string[]): string[] {
  return keep(execArgv, (name) => !NOT_FOR_NODES.test(name));
}

function nameOf(flag: string): string {
  return flag.split('=')[0].replaceAll('_', '-');
}

function keep(execArgv: readonly string[], isWanted: (name: string) => boolean): string[] {
  const flags: string[][] = [];
  for (const word of execArgv) {
    if (word.startsWith('-')) flags.push([word]);
    else flags.at(-1)?.push(word);
  }
  return flags.filter((flag) => isWanted(nameOf(flag[0])) && !TYPESCRIPT_HOOK.test(flag.join('='))).flat();
}
