import { type SourceMap, transformSync } from 'oxc-transform';
import { syntaxError } from './lines.ts';

export function isTypeScript(path: string): boolean {
  return /\.[cm]?tsx?$/.test(path);
}

/** Turns TypeScript into JavaScript, enums and parameter properties included. Throws a SyntaxError for bad source. */
export function stripTypes(source: string, path: string): { code: string; map: SourceMap } {
  const { code, map, errors } = transformSync(path, source, { sourceType: 'module', sourcemap: true });
  const error = errors.find(({ severity }) => severity === 'Error');
  if (error === undefined) return { code, map: map as SourceMap };
  // The transformer counts bytes.
  const before = Buffer.from(source).subarray(0, error.labels[0]?.start ?? 0);
  throw syntaxError(error.message, path, source, before.toString().length);
}
