// What the tsconfig.json of a TypeScript file says of its imports and decorators. The reader loads only when asked.
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import type * as Reader from 'get-tsconfig';

export interface Decorators {
  readonly emitsMetadata: boolean;
  readonly hasStrictNulls: boolean;
  /** Otherwise a field is assigned, and one with no value is left out, which the setters of decorators need. */
  readonly definesFields: boolean;
}

/** It may also be in a comment or a string. */
export const MAY_HAVE_DECORATORS = /(^|[\s(,{;=])@[\p{ID_Start}_$(]/mu;

const byFile = new Map<string, Reader.TsConfigResult | undefined>();
const files = new Map<string, unknown>();

let loaded: typeof Reader | undefined;

function reader(): typeof Reader {
  loaded ??= createRequire(import.meta.url)('get-tsconfig') as typeof Reader;
  return loaded;
}

/** For the thread of hooks, on which it cannot be required. */
export async function preloadTsconfigReader(): Promise<void> {
  loaded ??= await import('get-tsconfig');
}

/** A tsconfig.json that cannot be read counts as none. */
function tsconfigOf(path: string): Reader.TsConfigResult | undefined {
  if (!/\.([cm]?ts|tsx)$/.test(path) || /[\\/]node_modules[\\/]/.test(path)) return undefined;
  try {
    if (!byFile.has(path)) byFile.set(path, find(path));
  } catch {
    byFile.set(path, undefined);
  }
  return byFile.get(path);
}

function find(path: string): Reader.TsConfigResult | undefined {
  const { createFilesMatcher, getTsconfig, parseTsconfig } = reader();
  const nearest = getTsconfig(dirname(path), 'tsconfig.json', files) ?? undefined;
  // Vite's templates keep the real settings in projects that the nearest file refers to.
  const referred = (nearest?.config.references ?? []).map((reference) => {
    const named = resolve(dirname(nearest?.path as string), reference.path);
    const file = named.endsWith('.json') ? named : join(named, 'tsconfig.json');
    return { path: file, config: parseTsconfig(file, files as Map<string, string>) };
  });
  return referred.find((project) => createFilesMatcher(project)(path) !== undefined) ?? nearest;
}

/** The paths that `paths` and `baseUrl` give for a specifier, in order. They may lack an extension. */
export function aliasesOf(specifier: string, importer: string): string[] {
  const tsconfig = tsconfigOf(importer);
  return (tsconfig && reader().createPathsMatcher(tsconfig)?.(specifier)) ?? [];
}

/** Undefined unless the source may have decorators, and `experimentalDecorators` is set. */
export function decoratorsOf(source: string, path: string): Decorators | undefined {
  const options = MAY_HAVE_DECORATORS.test(source) ? tsconfigOf(path)?.config.compilerOptions : undefined;
  if (!options?.experimentalDecorators) return undefined;
  return {
    emitsMetadata: options.emitDecoratorMetadata === true,
    hasStrictNulls: options.strictNullChecks === true,
    definesFields: options.useDefineForClassFields === true,
  };
}
