// Which variables an exit must hand over.
import { type Expression, flattened } from '../plan.ts';
import type { Linked, Program } from './link.ts';

export function lastSiteOf(statement: Linked): number {
  return (flattened<Linked>([statement]).at(-1) as Linked).site;
}

/** Gives, for a site, the ids of the variables that may have been set before it and may be read from it on. */
export function liveness({ body, signature, arrays }: Program): (site: number) => number[] {
  const statements = flattened<Linked>(body);
  const loops = statements.filter(({ kind }) => kind === 'loop').map((loop) => [loop.site, lastSiteOf(loop)]);
  const firstSet = new Map([...signature.keys()].filter((id) => !arrays.has(id)).map((id) => [id, 0]));
  const lastRead = new Map<number, number>();
  for (const each of statements) {
    const { index, value, test } = each as { index?: Expression; value?: Expression; test?: Expression };
    for (const id of [index, value, test].flatMap((part) => (part ? variablesIn(part) : []))) {
      const again = loops.find(
        ([first, last]) => first <= each.site && each.site <= last && (firstSet.get(id) ?? 0) < first,
      );
      lastRead.set(id, Math.max(lastRead.get(id) ?? 0, again?.[1] ?? each.site));
    }
    if (each.kind === 'set' && !firstSet.has(each.id)) firstSet.set(each.id, each.site);
  }
  return (site) =>
    [...firstSet].filter(([id, first]) => first < site && site <= (lastRead.get(id) ?? 0)).map(([id]) => id);
}

function variablesIn(expression: Expression): number[] {
  if (expression.kind === 'variable') return [expression.id];
  if (expression.kind === 'element') return variablesIn(expression.index);
  return expression.kind === 'apply' ? expression.args.flatMap(variablesIn) : [];
}
