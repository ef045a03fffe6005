import { type SourceMap, transformSync } from 'oxc-transform';

/** TypeScript to JavaScript. Enums and namespaces become code, and imports of types alone are dropped. */
export function stripTypes(source: string, path: string): { code: string; map: SourceMap } {
  const sourceType = path.endsWith('.cts') ? 'commonjs' : 'module';
  const { code, map, errors } = transformSync(path, source, { sourcemap: true, sourceType });
  const error = errors.find(({ severity }) => severity === 'Error');
  if (error === undefined) return { code, map: map as SourceMap };
  const line = source.slice(0, error.labels[0]?.start ?? 0).split('\n').length;
  throw new SyntaxError(`${path}:${line}: ${error.message}\n${error.codeframe ?? ''}`);
}
