// Builds the peers that are not JavaScript. One that cannot be built is skipped with a note.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT } from './commands.ts';

export const BUILD = join(PROJECT, 'bench/build');
const SOURCES = join(PROJECT, 'bench/peers');
const DEBIAN_CRATES = '/usr/share/cargo/registry';

interface Recipe {
  /** Debian's names. */
  readonly needs: string;
  readonly program: string;
  build(): string[];
}

function compiled(name: string, needs: string, [compiler, source, ...flags]: string[]): Recipe {
  const program = join(BUILD, name);
  return { needs, program, build: () => [compiler, '-O3', join(SOURCES, source), '-o', program, ...flags] };
}

const RECIPES = {
  Rayon: {
    needs: 'cargo and librust-rayon-dev',
    program: join(BUILD, 'rayon/target/release/rayon-peer'),
    build() {
      cpSync(join(SOURCES, 'rayon'), join(BUILD, 'rayon'), { recursive: true });
      const debian = ['source.crates-io.replace-with="debian"', `source.debian.directory="${DEBIAN_CRATES}"`];
      const source = existsSync(DEBIAN_CRATES) ? debian.flatMap((setting) => ['--config', setting]) : [];
      return [
        'cargo',
        'build',
        '--release',
        '--offline',
        '--manifest-path',
        join(BUILD, 'rayon/Cargo.toml'),
        ...source,
      ];
    },
  },
  oneTBB: compiled('tbb', 'g++ and libtbb-dev', ['g++', 'tbb.cpp', '-ltbb']),
  'OpenMP tasks': compiled('openmp', 'gcc', ['gcc', 'openmp.c', '-fopenmp']),
  'C with MPI': compiled('cg-mpi', 'mpich and libmpich-dev', ['mpicc.mpich', 'cg-mpi.c', '-lm']),
  'C with OpenMP': compiled('cg-openmp', 'gcc', ['gcc', 'cg-openmp.c', '-fopenmp', '-lm']),
  C: compiled('loops', 'gcc', ['gcc', 'loops.c']),
  'MPI calls in C': compiled('mpi-calls', 'mpich and libmpich-dev', ['mpicc.mpich', 'mpi-calls.c']),
} satisfies Record<string, Recipe>;

export type Peer = keyof typeof RECIPES;

const built = new Map<Peer, string | undefined>();

/** Gives the path of the peer's program, or undefined with a note. */
export function buildPeer(peer: Peer, notes: Set<string>): string | undefined {
  const { needs, program, build } = RECIPES[peer];
  if (!built.has(peer)) {
    mkdirSync(BUILD, { recursive: true });
    const [file, ...args] = build();
    built.set(peer, spawnSync(file, args).status === 0 ? program : undefined);
  }
  if (built.get(peer) === undefined) notes.add(`${peer} was skipped: it needs ${needs}.`);
  return built.get(peer);
}
