// The numbers of WebAssembly's instructions. Each run gives consecutive ones, and `_` skips one.

const SIMD = 0xfd;
const SATURATING = 0xfc;
const INTEGER_TESTS = 'eqz eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u';
const INTEGER_ARITHMETIC = 'clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u';

const RUNS: [prefix: number | undefined, first: number, type: string, names: string][] = [
  [undefined, 0x00, '', 'unreachable _ block loop if else'],
  [undefined, 0x0b, '', 'end br br_if _ return call'],
  [undefined, 0x1a, '', 'drop select'],
  [undefined, 0x20, '', 'local.get local.set _ _ global.set'],
  [undefined, 0x2a, '', 'f32.load f64.load'],
  [undefined, 0x30, 'i64.', 'load8_s load8_u load16_s load16_u load32_s load32_u'],
  [
    undefined,
    0x38,
    '',
    'f32.store f64.store _ _ i64.store8 i64.store16 i64.store32 _ _ i32.const i64.const _ f64.const',
  ],
  [undefined, 0x45, 'i32.', INTEGER_TESTS],
  [undefined, 0x50, 'i64.', INTEGER_TESTS],
  [undefined, 0x61, 'f64.', 'eq ne lt gt le ge'],
  [undefined, 0x67, 'i32.', INTEGER_ARITHMETIC],
  [undefined, 0x79, 'i64.', INTEGER_ARITHMETIC],
  [undefined, 0x99, 'f64.', 'abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign'],
  [undefined, 0xa7, '', 'i32.wrap_i64 _ _ _ _ i64.extend_i32_s i64.extend_i32_u'],
  [undefined, 0xb6, '', 'f32.demote_f64 _ _ f64.convert_i64_s _ f64.promote_f32 _ i64.reinterpret_f64'],
  [undefined, 0xc4, 'i64.', 'extend32_s'],
  [SATURATING, 0x06, 'i64.', 'trunc_sat_f64_s'],
  [SIMD, 0x00, 'v128.', 'load _ _ load16x4_s load16x4_u _ _ _ _ _ _ store const'],
  [SIMD, 0x0d, '', 'i8x16.shuffle _ _ _ i32x4.splat _ f32x4.splat f64x2.splat'],
  [SIMD, 0x37, 'i32x4.', 'eq ne lt_s _ gt_s _ le_s _ ge_s'],
  [SIMD, 0x47, 'f64x2.', 'eq ne lt gt le ge'],
  [SIMD, 0x4d, 'v128.', 'not and andnot or xor bitselect _ _ _ _ _ _ _ store32_lane store64_lane load32_zero'],
  [SIMD, 0x5e, '', 'f32x4.demote_f64x2_zero f64x2.promote_low_f32x4'],
  [SIMD, 0x74, 'f64x2.', 'ceil floor _ _ _ _ trunc'],
  [SIMD, 0x87, 'i16x8.', 'extend_low_i8x16_s _ extend_low_i8x16_u'],
  [SIMD, 0x94, 'f64x2.', 'nearest'],
  [SIMD, 0xa0, 'i32x4.', 'abs neg _ _ _ _ _ extend_low_i16x8_s _ extend_low_i16x8_u _ shl shr_s shr_u add _ _ sub'],
  [SIMD, 0xb5, 'i32x4.', 'mul min_s _ max_s'],
  [SIMD, 0xe0, 'f32x4.', 'abs neg _ sqrt add sub mul div'],
  [SIMD, 0xec, 'f64x2.', 'abs neg _ sqrt add sub mul div min max'],
  [SIMD, 0xfd, '', 'i32x4.trunc_sat_f64x2_u_zero f64x2.convert_low_i32x4_s f64x2.convert_low_i32x4_u'],
];

/** The first byte of each, and the number that follows it if that is a prefix. */
export const OPCODES: Record<string, number[]> = Object.fromEntries(
  RUNS.flatMap(([prefix, first, type, names]) =>
    names.split(' ').map((name, at) => [type + name, prefix === undefined ? [first + at] : [prefix, first + at]]),
  ),
);

/** What follows the type in the instruction for each operation, on doubles and on signed integers. */
export const ON_DOUBLES: Record<string, string> = {
  '+': 'add',
  '-': 'sub',
  '*': 'mul',
  '/': 'div',
  negate: 'neg',
  nearest: 'nearest',
  ...Object.fromEntries(['abs', 'ceil', 'floor', 'trunc', 'sqrt', 'min', 'max'].map((name) => [`Math.${name}`, name])),
};
export const COMPARING_DOUBLES: Record<string, string> = {
  '===': 'eq',
  '!==': 'ne',
  '<': 'lt',
  '>': 'gt',
  '<=': 'le',
  '>=': 'ge',
};
export const COMPARING_INTEGERS: Record<string, string> = {
  '===': 'eq',
  '!==': 'ne',
  '<': 'lt_s',
  '>': 'gt_s',
  '<=': 'le_s',
  '>=': 'ge_s',
};
