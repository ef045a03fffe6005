import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Koffi, loadKoffi, type NativeLibrary } from '../../../base/koffi.ts';
import { ABIS, type Abi, type Family } from './abi.ts';

export interface MpiLibrary {
  readonly native: NativeLibrary;
  readonly abi: Abi;
  readonly path: string;
  /** The C library. */
  readonly system: NativeLibrary;
  addressOf(bytes: Uint8Array): number;
}

const RTLD_NOW = 2;
/** MPICH's MPI_MAX_LIBRARY_VERSION_STRING, which is the largest. */
const VERSION_BYTES = 8192;
/** Those that keep MPICH's ABI, by how they introduce themselves. */
const LIKE_MPICH = /MPICH|MVAPICH|Intel\(R\) MPI|ParaStation/i;

/** MPI expects to load before a program has threads or signal handlers. Both families use UCX or libfabric. */
const DEFAULTS = {
  // These rewrite brk, mmap and munmap in place. With V8's threads running, that now and then corrupts the heap.
  UCX_MEM_EVENTS: 'no',
  OMPI_MCA_memory: '^patcher',
  FI_MR_CACHE_MONITOR: 'disabled',
  // These would take SIGSEGV from WebAssembly, and SIGHUP from the program.
  UCX_ERROR_SIGNALS: '',
  UCX_DEBUG_SIGNO: '0',
  OMPI_MCA_opal_signal: '',
};

/** Loads the library at `path`, or else the first installed one of these families. */
export function loadMpi(families: readonly Family[], path: string | undefined): MpiLibrary {
  const koffi = requireKoffi();
  const system = koffi.load(null);
  setDefaults(system);
  const failures: string[] = [];
  for (const candidate of path === undefined ? families.flatMap(candidatesOf) : [path]) {
    try {
      // One that is refused must not lend its symbols to the next.
      const abi = abiOf(koffi.load(candidate));
      // Global, because Open MPI's plug-ins look for its symbols there.
      const native = koffi.load(candidate, { global: true });
      // koffi unloads a library when the thread ends, while MPI's threads and exit handlers still need it.
      system.func('dlopen', 'void *', ['str', 'int'])(candidate, RTLD_NOW);
      return {
        native,
        abi,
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
    `Cannot load the library of ${wanted.map((abi) => abi.title).join(' or ')} (${failures.join('; ')}). ` +
      `Install it (on Debian: apt-get install ${wanted[0].debianPackage}), set UNTIED_MPI_LIBRARY to its path, ` +
      'or use --transport tcp.',
  );
}

/** What a loaded module has put on the library path wins over the system's, under whichever of the names. */
function candidatesOf(family: Family): string[] {
  const { libraries } = ABIS[family];
  const folders = (process.env.LD_LIBRARY_PATH ?? '').split(':').filter((folder) => folder !== '');
  const onPath = folders
    .flatMap((folder) => libraries.map((name) => join(folder, name)))
    .filter((file) => existsSync(file));
  return [...onPath, ...libraries];
}

function requireKoffi(): Koffi {
  try {
    return loadKoffi();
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
  const has = (name: string): boolean => {
    try {
      return Boolean(native.symbol(name));
    } catch {
      return false;
    }
  };
  // Both calls may come before MPI_Init. A library with its own ABI gives -1 as the version of the standard one.
  const ask = (name: string, ...into: ArrayBufferView[]) => native.func(name, 'int', ['void *', 'void *'])(...into);
  const [major, text] = [new Int32Array(1), Buffer.alloc(VERSION_BYTES)];
  if (has('MPI_Abi_get_version')) ask('MPI_Abi_get_version', major, new Int32Array(1));
  if (major[0] > 0)
    throw new Error("it has MPI 5's standard ABI, which untied does not speak; take the libmpi beside it");
  if (has(ABIS.openmpi.world as string)) return ABIS.openmpi;
  ask('MPI_Get_library_version', text, new Int32Array(1));
  const version = text.toString('latin1', 0, text.indexOf(0));
  if (LIKE_MPICH.test(version)) return ABIS.mpich;
  throw new Error(`it is ${JSON.stringify(version.split('\n')[0])}, whose handles untied does not know`);
}
