import type { WritePath } from '../support/lifting.ts';
import { fixedValueOf, functionOf, type Variable } from './bindings.ts';
import type { Lifting } from './find-loops.ts';
import { contains, isCallee, isWritten, type Node, propertyName } from './syntax.ts';

export const WRITING_METHODS = new Set(
  'push pop shift unshift splice sort reverse fill copyWithin set add delete clear'.split(' '),
);

export interface CapturedWrite {
  readonly variable: Variable;
  readonly at: Node;
  /** Undefined where the variable itself is assigned. */
  readonly into: { readonly path: WritePath; readonly byMethod: boolean } | undefined;
}

/** The places where a lifted function, or a helper that it carries, evidently writes to what it captured. */
export function capturedWrites({ body, captured, carried }: Lifting): CapturedWrite[] {
  const functions = [body, ...carried.map(functionOf)].filter((fn) => fn !== undefined);
  return captured.flatMap((variable) =>
    variable.references.flatMap((reference): CapturedWrite[] => {
      const at = reference.identifier as Node;
      if (!functions.some((fn) => contains(fn, at))) return [];
      if (reference.isWrite()) return [{ variable, at, into: undefined }];
      const into = writeThrough(at, []);
      return into === undefined ? [] : [{ variable, at, into }];
    }),
  );
}

/** Whether it assigns the variable, or writes into something that the task has made with no wait, as it cannot a view. */
export function isLikelyLost({ variable, into }: CapturedWrite): boolean {
  return into === undefined || /^(Array|Object|New|Call)Expression$/.test(fixedValueOf(variable)?.type ?? '');
}

function writeThrough(object: Node, path: WritePath): CapturedWrite['into'] {
  const member = object.parent;
  if (member.type !== 'MemberExpression' || member.object !== object) return undefined;
  const key = propertyName(member) ?? null;
  if (isWritten(member)) return { path, byMethod: false };
  if (isCallee(member)) return key !== null && WRITING_METHODS.has(key) ? { path, byMethod: true } : undefined;
  return writeThrough(member, [...path, key]);
}
