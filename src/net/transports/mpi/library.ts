import { createRequire } from 'node:module';
import { ABIS, type Abi, type Family } from './abi.ts';

type Argument = number | bigint | string | ArrayBufferView | null;
export type NativeFunction = (...args: Argument[]) => number;

/** The little of koffi that is used. It is an optional dependency, so its own types may be absent at build time. */
export interface NativeLibrary {
  func(name: string, result: string, parameters: string[]): NativeFunction;
  symbol(name: string): bigint;
}

interface Koffi {
  load(path: string | null, options?: { global: boolean }): NativeLibrary;
  address(bytes: Uint8Array): bigint;
}

export interface MpiLibrary {
  readonly native: NativeLibrary;
  readonly abi: Abi;
  readonly path: string;
  /** The C library. */
  readonly system: NativeLibrary;
  addressOf(bytes: Uint8Array): number;
}

const RTLD_NOW = 2;

/** MPI expects to load before a program has threads or signal handlers. UCX is a library that both families use. */
const DEFAULTS = {
  // These rewrite brk, mmap and munmap in place. With V8's threads running, that now and then corrupts the heap.
  UCX_MEM_EVENTS: 'no',
  OMPI_MCA_memory: '^patcher',
  // These would take SIGSEGV from WebAssembly, and SIGHUP from the program.
  UCX_ERROR_SIGNALS: '',
  UCX_DEBUG_SIGNO: '0',
  OMPI_MCA_opal_signal: '',
};

/** Loads the library at `path`, or else the first installed one of these families. */
export function loadMpi(families: readonly Family[], path: string | undefined): MpiLibrary {
  const koffi = loadKoffi();
  const system = koffi.load(null);
  setDefaults(system);
  const failures: string[] = [];
  for (const candidate of path === undefined ? families.flatMap((family) => ABIS[family].libraries) : [path]) {
    try {
      // Global, because Open MPI's plug-ins look for its symbols there.
      const native = koffi.load(candidate, { global: true });
      native.symbol('MPI_Init_thread');
      // koffi unloads a library when the thread ends, while MPI's threads and exit handlers still need it.
      system.func('dlopen', 'void *', ['str', 'int'])(candidate, RTLD_NOW);
      return {
        native,
        abi: abiOf(native),
        path: candidate,
        system,
        addressOf: (bytes) => Number(koffi.address(bytes)),
      };
    } catch (error) {
      failures.push(`${candidate}: ${(error as Error).message}`);
    }
  }
  const wanted = families.map((family) => ABIS[family]);
  throw new Error(
    `Cannot load the library of ${wanted.map((abi) => abi.title).join(' or ')} (${failures[0]}). ` +
      `Install it (on Debian: apt-get install ${wanted[0].debianPackage}), set UNTIED_MPI_LIBRARY to its path, ` +
      'or use --transport tcp.',
  );
}

function loadKoffi(): Koffi {
  try {
    return createRequire(import.meta.url)('koffi');
  } catch (cause) {
    throw new Error('MPI is called through the package koffi. Run npm install koffi, or use --transport tcp.', {
      cause,
    });
  }
}

/** Through the C library, because the `process.env` of a worker thread is only a copy. */
function setDefaults(system: NativeLibrary): void {
  const setenv = system.func('setenv', 'int', ['str', 'str', 'int']);
  const UNLESS_SET = 0;
  for (const [name, value] of Object.entries(DEFAULTS)) setenv(name, value, UNLESS_SET);
}

/** From the library itself, as a handle of the wrong family would crash the process. */
function abiOf(native: NativeLibrary): Abi {
  try {
    native.symbol(ABIS.openmpi.world as string);
    return ABIS.openmpi;
  } catch {
    return ABIS.mpich;
  }
}
