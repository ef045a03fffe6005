// Which of Node's own flags, as the program was started with them, go on to its threads and local nodes.

/** A thread refuses most flags of V8 and of the process, which hold for it anyway. These say how it loads, warns and profiles. */
const FOR_THREADS = new RegExp(
  '^(-r|-C|--(no-)?(require|import|loader|conditions|enable-source-maps|preserve-symlinks|addons|warnings|' +
    'cpu-prof(-dir|-interval)?|disable-warning|(trace-|throw-|pending-)?deprecation|trace-warnings|unhandled-rejections|strip-types|' +
    'experimental-(loader|default-type|detect-module|require-module|(strip|transform)-types|' +
    '(wasm|vm|addon)-modules|import-meta-resolve|sqlite|websocket|eventsource|webstorage)))$',
);

/** These would make a node run something else, or fight with the program over a port. */
const NOT_FOR_NODES = /^(-e|-p|-pe|-i|--(eval|print|interactive|input-type|debug-port|(inspect|test|watch).*))$/;

/** Workers bring a hook of their own for TypeScript, and a second one would only slow their start. */
const TYPESCRIPT_HOOK = /=(untied\/register|tsx(\/(esm|cjs))?)$|[\\/]tsx[\\/]dist[\\/]/;

export function flagsForThreads(execArgv: readonly string[]): string[] {
  return keep(execArgv, (name) => FOR_THREADS.test(name));
}

export function flagsForNodes(execArgv: readonly string[]): string[] {
  return keep(execArgv, (name) => !NOT_FOR_NODES.test(name));
}

function keep(execArgv: readonly string[], isWanted: (name: string) => boolean): string[] {
  const flags: string[][] = [];
  for (const word of execArgv) {
    if (word.startsWith('-')) flags.push([word]);
    else flags.at(-1)?.push(word);
  }
  const nameOf = (flag: string[]) => flag[0].split('=')[0].replaceAll('_', '-');
  return flags.filter((flag) => isWanted(nameOf(flag)) && !TYPESCRIPT_HOOK.test(flag.join('='))).flat();
}
