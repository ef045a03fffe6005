import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson, untied } from '../support/run.ts';

describe.each([
  ['run -w 1', 70_000],
  ['run -w 2 --chaos 3', 70_000],
  ['run -n 3 -w 1 --cache 128KiB', 20_000],
  ['check', 3000],
  ['profile', 3000],
])('untied %s', (command, rows) => {
  let run;
  let results;
  beforeAll(async () => {
    const env = { NODE_OPTIONS: '--disable-warning=UNTIED_ONE_WORKER' };
    run = await untied([...command.split(' '), 'test/data/fixtures/data.ts', String(rows)], { env });
    expect(run.code, run.stdout + run.stderr).toBe(0);
    results = JSON.parse(run.stderr);
  });

  test('a typed array goes in and out', () => {
    expect(results.doubled).toBe('12,14');
    expect(results.kinds).toEqual(['Uint8Array 97,98,99', 'Uint8Array 0,0,0', 'Int16Array 0,0,0', 'Float32Array ']);
  });

  test('records are viewed, placed, copied and freed as shared arrays are', () => {
    expect(results.moved).toEqual([true, 5000, [3, 4.5], 9, '7', expect.stringMatching(/was freed/)]);
  });

  test('records sort stably by a field of every type', () => expect(results.unsorted).toEqual([]));

  test('a loop on the main thread takes a literal, and frozen objects come back as themselves', () => {
    expect(results.fromMain).toEqual([100, 84, true, 328_350]);
  });

  test.each([
    ['source', /^TypeError: share needs a typed array .* Float64Array.from/],
    ['range', /^RangeError: toArray\(2, 9\)/],
    ['noShape', /^TypeError: records needs a shape/],
    ['type', /^TypeError: The field 'x' of the shape must be one of Int8Array/],
    ['length', /^RangeError: records needs an array of rows, or a length/],
    ['row', /^TypeError: Row 2 must be an object/],
    ['field', /^TypeError: The field 'id' of row 1 must be a number, but it is '2'/],
    ['partOfRow', /^TypeError: The field 'big' of row 2 must be a bigint/],
    ['index', /^RangeError: get: index 3/],
    ['sortField', /^TypeError: sort needs one of the fields 'x', 'id', 'big' .* 'y'/],
    ['view', /^TypeError: close needs what read/],
    ['unfreezable', /^TypeError: freeze: value.list\[0\].run is the function run/],
    ['primitive', /^TypeError: freeze needs an object/],
  ])('a bad %s is named', (name, message) => expect(results.errors[name]).toMatch(message));

  test('a refused row changes nothing', () => expect(results.errors.untouched).toBe(0));
});

test('a combine on the main thread runs there, and its module needs no guard', async () => {
  expect(await runForJson('test/data/fixtures/unguarded.ts', '1x2')).toEqual([1000, true, [3, 3, 4]]);
});
