// What the tools' rewritings of a program have in common.
import { fileURLToPath } from 'node:url';
import remapping, { type SourceMapInput } from '@jridgewell/remapping';
import type MagicString from 'magic-string';
import type { Lifting } from '../../coroutine/compiler/find-loops.ts';
import { readModule, type SourceModule } from '../../coroutine/compiler/source-module.ts';
import { apiNameOf } from '../../modules/hooks/re-exports.ts';
import { withSourceMap } from '../../modules/hooks/source-maps.ts';

export function rewrite(
  source: string,
  url: string,
  edit: (module: SourceModule, path: string) => MagicString,
): string {
  const path = fileURLToPath(url);
  const module = readModule(source, path, (specifier, name) => apiNameOf(path, specifier, name));
  const code = edit(module, path);
  const own = { ...code.generateMap({ hires: 'boundary' }), sources: [url] } as SourceMapInput;
  const map = module.typesMap ? remapping([own, module.typesMap as SourceMapInput], () => null) : own;
  return withSourceMap(code.toString(), map, source, url);
}

/** The source of a `Captured`. */
export function localsGetter({ captured }: Lifting): string {
  return `() => ({ ${captured.map(({ name }) => name).join(', ')} })`;
}
