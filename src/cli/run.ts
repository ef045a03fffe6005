import { blameUsage, blamingUsage, type Command, type Flag, type Invocation } from './command.ts';
import { byteSize, oneOf, seconds, text, wholeNumber } from './flag-values.ts';
import { becomeProgram, importProgram } from './program.ts';

const runtimeFlags = {
  nodes: { spellings: ['-n', '--nodes'], value: wholeNumber('N', 1), help: 'Processes on this machine (default 1)' },
  workers: {
    spellings: ['-w', '--workers'],
    value: wholeNumber('N', 1),
    help: "Threads in each (default: the process's share of the cores)",
  },
  cacheBytes: { spellings: ['--cache'], value: byteSize, help: "Most bytes of other nodes' pages that a node keeps" },
  chaos: { spellings: ['--chaos'], value: wholeNumber('SEED', 0), help: 'Suspend and move tasks at random points' },
} satisfies Record<string, Flag>;

const clusterFlags = {
  transport: { spellings: ['--transport'], value: oneOf('tcp', 'mpi'), help: 'Default: mpi under mpirun, else tcp' },
  rank: { spellings: ['--rank'], value: wholeNumber('N', 0), help: 'Which node this is; node 0 runs the program' },
  size: { spellings: ['--size'], value: wholeNumber('N', 1), help: 'How many nodes the cluster has' },
  coordinator: { spellings: ['--coordinator'], value: text('HOST:PORT'), help: 'Where node 0 listens' },
  listen: { spellings: ['--listen'], value: text('HOST'), help: 'The address on which this node listens' },
  joinTimeout: {
    spellings: ['--join-timeout'],
    value: seconds,
    help: 'How long nodes wait for each other at the start (default 60)',
  },
} satisfies Record<string, Flag>;

const toolFlags = {
  stats: {
    spellings: ['--stats'],
    help: "Print the counters, each worker's share and each array's traffic at the end",
  } as Flag<true>,
  trace: {
    spellings: ['--trace'],
    value: text('FILE'),
    help: 'Write a timeline: .json for Perfetto, or an .html page',
  },
} satisfies Record<string, Flag>;

export const run: Command = {
  name: 'run',
  summary: 'Runs a TypeScript or JavaScript program. Across machines, UNTIED_TOKEN holds the shared secret.',
  flags: [runtimeFlags, toolFlags, clusterFlags].flatMap((flags) => Object.values(flags)),
  takesArgs: true,
  async perform(invocation) {
    const [{ setFlags }, { joinLaunch, serveAsNode }] = await Promise.all([
      import('../runtime/flags.ts'),
      import('../runtime/launch.ts'),
    ]);
    becomeProgram(invocation);
    const { stats = false, trace } = valuesOf(toolFlags, invocation);
    const observe = trace !== undefined ? 'trace' : stats ? 'stats' : undefined;
    const role = await blamingUsage(() => {
      setFlags({ ...valuesOf(runtimeFlags, invocation), observe, cluster: valuesOf(clusterFlags, invocation) });
      return joinLaunch();
    }).catch(blameUsage);
    if (observe !== undefined && role !== 'serve') {
      const { observeProgram } = await import('../tools/timeline/observe.ts');
      blamingUsage(() => observeProgram({ program: invocation.file, stats, trace }));
    }
    await (role === 'serve' ? serveAsNode() : importProgram(invocation));
  },
};

type Values<Flags> = { [Name in keyof Flags]?: Flags[Name] extends Flag<infer T> ? T : never };

function valuesOf<Flags extends Record<string, Flag>>(flags: Flags, invocation: Invocation): Values<Flags> {
  const entries = Object.entries(flags).map(([name, flag]) => [name, invocation.get(flag)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
