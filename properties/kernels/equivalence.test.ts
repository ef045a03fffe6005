import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { asked, useBackend } from '../../test/kernels/fixtures/in-process.ts';
import { checkCompiler } from './equivalence.ts';
import { writeNest } from './programs.ts';

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.KERNELS ?? 800);

test('generated kernels give what JavaScript gives, to the bit', { tags: 'long', timeout: 150 * RUNS }, () => {
  useBackend();
  checkCompiler({ seed: SEED, runs: RUNS });
  // A kernel that ran as JavaScript, in whole or always from its first statement, would pass without showing anything.
  const forms = asked.compiled.flatMap(({ loops }) => loops.map(({ form }) => form));
  expect(asked.refusals).toEqual([]);
  expect(asked.compiled.length).toBeGreaterThan(RUNS);
  expect(asked.exits).toBeGreaterThan(RUNS / 2);
  expect(asked.exits).toBeLessThan(1.5 * RUNS);
  for (const form of ['vectors', 'checked before', 'checked inside'])
    expect(forms.filter((each) => each === form).length).toBeGreaterThan(RUNS / 2);
});

test('so do generated nests of two loops', { tags: 'long', timeout: 150 * RUNS }, () => {
  useBackend();
  checkCompiler({ seed: SEED, runs: RUNS / 2, write: writeNest });
  expect(asked.compiled.filter(({ loops }) => loops[0]?.form === 'checked before').length).toBeGreaterThan(RUNS / 8);
});

/** Each has the file, what it says, and what it says with the bug. */
const BUGS = {
  'overlap is not looked for': ['quick-loop', 'code.jumpIf(skip);', "code.ops('drop');"],
  'the last index is not checked': [
    'quick-loop',
    '[this.firstCount, this.lastCount].map(',
    '[this.firstCount, this.firstCount].map(',
  ],
  'the last row is not checked': ['quick-nest', 'inRow(rows.lastCount)', 'inRow(rows.firstCount)'],
  'a product of both counters is taken to be linear': ['nest', '!partsOf(index).some(multipliesCounters)', 'true'],
  'an index may equal the length': [
    'scalars',
    "code.get(at, length).ops('i64.ge_u')",
    "code.get(at, length).ops('i64.gt_u')",
  ],
  'a fractional index is cut': ['scalars', ".ops('f64.ne').jumpIf(otherwise)", ".ops('f64.ne drop')"],
  'a sum may pass 32 bits unseen': [
    'scalars',
    'return code.jumpIf(this.exits.guess()).get(a);',
    "return code.ops('drop').get(a).ops('i64.extend32_s');",
  ],
  '-0 is taken for 0': ['arithmetic', 'if (!mayBeMinusZero || use.ignoresZeroSign)', 'if (true)'],
  'a remainder loses its sign': [
    'scalars',
    ".ops('f64.copysign');\n    return code.choose('f64', ofIntegers",
    ".ops('drop');\n    return code.choose('f64', ofIntegers",
  ],
  'doubles are rounded to floats too early': ['vectors', 'args.every((operand) => this.isFloat(operand))', 'true'],
  'a large double is not wrapped': ['vectors', 'first.map((half) => this.lowBits(half))', 'first'],
  'an exit forgets what a loop reads again': ['liveness', 'again?.[1] ?? each.site', 'each.site'],
};

async function backendWith([file, sound, faulty]) {
  const plant = ({ path }) => {
    const source = readFileSync(path, 'utf8');
    expect(source).toContain(sound);
    return { contents: source.replace(sound, faulty), loader: 'ts' };
  };
  const plugin = { name: 'plant', setup: ({ onLoad }) => onLoad({ filter: new RegExp(`/${file}\\.ts$`) }, plant) };
  const options = { entryPoints: ['src/kernels/back/compile.ts'], bundle: true, write: false, format: 'cjs' };
  const module = {};
  new Function('module', (await build({ ...options, plugins: [plugin] })).outputFiles[0].text)(module);
  return module.exports;
}

test.for(Object.keys(BUGS))('it notices when %s', { tags: 'long' }, async (name) => {
  useBackend(await backendWith(BUGS[name]));
  const write = BUGS[name][0].endsWith('nest') ? writeNest : undefined;
  expect(() => checkCompiler({ seed: 1, runs: 3000, shrinks: false, write })).toThrow(/deep-equal/);
});
