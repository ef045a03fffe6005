/** An integer in MPICH, the address of an object in Open MPI. */
export type Handle = number | bigint;

/** What differs between the two families of MPI. Each value is that of the family's own mpi.h. */
export interface Abi {
  readonly title: string;
  readonly libraries: readonly string[];
  readonly debianPackage: string;
  readonly handleType: 'int' | 'void *';
  /** A handle's value, or the symbol whose address it is. */
  readonly world: number | string;
  readonly byte: number | string;
  readonly errorsReturn: number | string;
  readonly anySource: number;
  /** Which ints of an MPI_Status are MPI_SOURCE and MPI_TAG. */
  readonly sourceField: number;
  readonly tagField: number;
}

export type Family = 'mpich' | 'openmpi';

export const ABIS: Readonly<Record<Family, Abi>> = {
  mpich: {
    title: 'MPICH',
    libraries: ['libmpich.so.12', 'libmpi.so.12', 'libmpi.12.dylib'],
    debianPackage: 'mpich',
    handleType: 'int',
    world: 0x44000000,
    byte: 0x4c00010d,
    errorsReturn: 0x54000001,
    anySource: -2,
    sourceField: 2,
    tagField: 3,
  },
  openmpi: {
    title: 'Open MPI',
    libraries: ['libmpi.so.40', 'libmpi.40.dylib'],
    debianPackage: 'openmpi-bin',
    handleType: 'void *',
    world: 'ompi_mpi_comm_world',
    byte: 'ompi_mpi_byte',
    errorsReturn: 'ompi_mpi_errors_return',
    anySource: -1,
    sourceField: 0,
    tagField: 1,
  },
};

/** The pieces of the service thread's streams, and the packets that any thread may send. Add the `Reader` to `direct`. */
export const Tag = { any: -1, link: 0, direct: 1 } as const;

export const THREAD_SERIALIZED = 2;
/** These three are large enough for both families. */
export const STATUS_INTS = 8;
export const HANDLE_BYTES = 8;
export const ERROR_STRING_BYTES = 512;
