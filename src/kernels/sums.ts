// The runtime's own kernels: the sums of `scan`. The runtime's modules pass through no compiler, so these are written as plans.
import { slabOfBuffer } from '../dsm/slab.ts';
import { type Numbers, plainSum, useSum } from '../loops/scan-kernels.ts';
import type { KernelBody } from './api.ts';
import type { KernelSource } from './define.ts';
import { apply, constant, type Expression, type Plan, type Statement, variable } from './plan.ts';

/** Fewer elements do not pay for the first call. */
const LEAST_LENGTH = 4096;

/** What makes a sum what an element would hold, or for integers the same in its lowest bits. */
const ROUNDINGS: Record<string, (sum: Expression) => Expression> = {
  doubles: (sum) => sum,
  floats: (sum) => apply('Math.fround', sum),
  integers: (sum) => apply('|', sum, constant(0)),
};

function planOf(kind: string, stores: boolean, location: string): Plan {
  const [array, sum, i, line] = [0, 1, 2, 0];
  const index = variable(i);
  const set = (id: number, value: Expression): Statement => ({ kind: 'set', id, value, line });
  const step = [
    set(sum, ROUNDINGS[kind](apply('+', variable(sum), { kind: 'element', array, index }))),
    ...(stores ? [{ kind: 'store', array, index, value: variable(sum), line } as const] : []),
    set(i, apply('+', index, constant(1))),
  ];
  const body: Statement[] = [
    set(sum, { kind: 'element', array, index: constant(0) }),
    set(i, constant(1)),
    { kind: 'loop', test: apply('<', index, { kind: 'length', array }), body: step, line },
    { kind: 'return', value: variable(sum), line },
  ];
  return {
    name: 'scan',
    location,
    variables: ['values', 'sum', 'i'],
    paths: ['0'],
    outers: [],
    body,
  };
}

export function useKernelsInScan(define: (body: KernelBody, source: KernelSource) => KernelBody): void {
  const sums = new Map<string, (values: Numbers) => number>();
  useSum((values, stores) => {
    const { name } = values.constructor;
    if (values.length < LEAST_LENGTH || slabOfBuffer(values.buffer) === undefined || name.startsWith('Big'))
      return plainSum(values, stores);
    const kind = name === 'Float64Array' ? 'doubles' : name === 'Float32Array' ? 'floats' : 'integers';
    const location = `${kind} ${stores}`;
    let sum = sums.get(location);
    if (sum === undefined) {
      const source = { name: 'scan', location, imported: [], plan: JSON.stringify(planOf(kind, stores, location)) };
      sum = define((each: Numbers) => plainSum(each, stores), source) as (values: Numbers) => number;
      sums.set(location, sum);
    }
    return sum(values);
  });
}
