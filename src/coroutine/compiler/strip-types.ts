import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { parseSync } from 'oxc-parser';
import { type SourceMap, type TransformOptions, transformSync } from 'oxc-transform';
import { decoratorsOf, MAY_HAVE_DECORATORS } from '../../base/tsconfig.ts';
import { syntaxError } from './lines.ts';
import { type Node, walk } from './syntax.ts';

/** The transformer's helpers are untied's dependency, and not the project's. */
const HELPER = /(?<=^import \w+ from )"(@oxc-project\/runtime\/helpers\/\w+)"/gm;

export function isTypeScript(path: string): boolean {
  return /\.[cm]?tsx?$/.test(path);
}

/** Turns TypeScript into JavaScript, enums and parameter properties included. Throws a SyntaxError for bad source. */
export function stripTypes(source: string, path: string): { code: string; map: SourceMap } {
  const { code, map, errors } = transformSync(path, source, {
    sourceType: 'module',
    sourcemap: true,
    ...optionsForDecorators(source, path),
  });
  const error = errors.find(({ severity }) => severity === 'Error');
  if (error === undefined) return { code: code.replace(HELPER, ownHelper), map: map as SourceMap };
  // The transformer counts bytes.
  const before = Buffer.from(source).subarray(0, error.labels[0]?.start ?? 0);
  throw syntaxError(error.message, path, source, before.toString().length);
}

function ownHelper(_quoted: string, specifier: string): string {
  return JSON.stringify(pathToFileURL(createRequire(import.meta.url).resolve(specifier)).href);
}

function optionsForDecorators(source: string, path: string): TransformOptions {
  const first = MAY_HAVE_DECORATORS.test(source) ? firstDecoratorIn(source, path) : undefined;
  if (first === undefined) return {};
  const decorators = decoratorsOf(source, path);
  if (decorators === undefined) {
    const message =
      'Decorators need "experimentalDecorators" in tsconfig.json. Build the standard ones with tsc first.';
    throw syntaxError(message, path, source, first);
  }
  const { emitsMetadata, hasStrictNulls, definesFields } = decorators;
  return {
    decorator: { legacy: true, emitDecoratorMetadata: emitsMetadata, strictNullChecks: hasStrictNulls },
    assumptions: { setPublicClassFields: !definesFields },
    typescript: { removeClassFieldsWithoutInitializer: !definesFields },
  };
}

function firstDecoratorIn(source: string, path: string): number | undefined {
  let first: number | undefined;
  walk(parseSync(path, source, { sourceType: 'module' }).program as unknown as Node, (node) => {
    if ((node.type as string) === 'Decorator') first ??= node.start;
  });
  return first;
}
