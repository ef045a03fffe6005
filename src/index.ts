export type { Handle, Op, Result, Steps, Task } from './base/op.ts';
export * from './data/api.ts';
export * from './dsm/api.ts';
export { freeze } from './frozen/api.ts';
export * from './loops/api.ts';
export * from './modules/api.ts';
export * from './runtime/api.ts';
export * from './scheduler/api.ts';
export * from './sync/api.ts';
