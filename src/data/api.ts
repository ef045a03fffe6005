import './real.ts';

export { share } from './copying.ts';
export { records } from './records.ts';
export type { Columns, Row, Shape, SharedRecords } from './types.ts';
