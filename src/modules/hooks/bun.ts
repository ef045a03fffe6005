// Bun has no module hooks. Its plugins cannot pass a file on untouched, so each file to compile gets one of its own.
import { pathToFileURL } from 'node:url';
import { allSpecifiers, filesOf, reachable, scriptSource } from '../imports.ts';
import { mayUseUntied } from './barrels.ts';
import { compileIfNeeded, type Mode } from './hooks.ts';

interface Builder {
  module(name: string, load: () => { exports: object; loader: 'object' }): void;
  onLoad(options: { filter: RegExp }, load: () => { contents: string; loader: 'js' }): void;
}

declare const Bun: { plugin(plugin: { name: string; setup(builder: Builder): void }): void };

/** Gives what to call with each file before it is imported. It reaches all that the file imports by a literal name. */
export function hookBun(api: object, mode: Mode): (path: string) => void {
  const extend = (setup: (builder: Builder) => void): void => Bun.plugin({ name: 'untied', setup });
  const seen = new Set<string>();
  const importsOf = (path: string): string[] =>
    seen.has(path) ? [] : filesOf(allSpecifiers(scriptSource(path)), path).filter(mayUseUntied);
  extend((builder) => builder.module('untied', () => ({ exports: api, loader: 'object' })));
  return (first) => {
    for (const path of reachable(first, importsOf)) {
      if (seen.has(path) || /\.c[jt]s$/.test(path)) continue;
      seen.add(path);
      const contents = compileIfNeeded(pathToFileURL(path).href, path, scriptSource(path), mode);
      const filter = new RegExp(`^${path.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')}$`);
      if (contents !== undefined) extend((builder) => builder.onLoad({ filter }, () => ({ contents, loader: 'js' })));
    }
  };
}
