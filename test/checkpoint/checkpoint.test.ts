import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { simulateForJson } from '../../properties/simulation/simulate.ts';
import { skipAloud } from '../cluster/nodes.ts';
import { projectRoot, runForJson, untied } from '../support/run.ts';

const SAVING = 'test/checkpoint/fixtures/saving.ts';
const FAULTS = 'test/checkpoint/fixtures/faults.ts';
const VERSION_1 = join(projectRoot, 'test/checkpoint/fixtures/version-1');

const scratch = mkdtempSync(join(tmpdir(), 'untied-checkpoints-'));
const newFolder = () => mkdtempSync(join(scratch, 'a b$'));
const perform = (topology, ...args) => runForJson(SAVING, topology, args);
afterAll(() => rmSync(scratch, { recursive: true }));

describe('a state', () => {
  test('comes back whole on any number of nodes, at any path', async () => {
    const expected = await perform('1x1', 'expected', '', '50000');
    expect(expected).toMatchObject({ squares: 50_000, aliases: [true, true, -1, -2, 99], code: [true, 6, true] });
    for (const [saving, saver, opening, opener] of [
      ['3x1', 'save', '2x2', 'openFromMain'],
      ['1x2', 'saveFromMain', '3x1', 'open'],
    ]) {
      const [folder, moved] = [join(newFolder(), 'not/there/yet'), newFolder()];
      await perform(saving, saver, folder, '50000');
      cpSync(join(folder, 'untied-checkpoint-000001'), moved, { recursive: true });
      expect(await perform(opening, opener, saver === 'save' ? folder : moved)).toEqual(expected);
    }
  });

  test('that was saved in version 1 of the format opens', async () => {
    expect(await perform('2x1', 'open', VERSION_1)).toEqual(await perform('1x1', 'expected', '', '100'));
  });

  test('is copied as the call is made', async () =>
    expect(await perform('1x1', 'snapshot', newFolder())).toEqual([1, 1]));

  test('is saved and restored by a generator', async () => {
    expect(await perform('1x2', 'viaGenerator', newFolder())).toEqual([4, 5]);
  });

  test('larger than the cache is written and read by the nodes that own it', async () => {
    const outcome = await runForJson(SAVING, '3x1', ['large', newFolder(), '3000000'], ['--cache', '1MiB']);
    expect(outcome).toEqual({ moved: 0, isRight: true });
  });

  test('survives erratic schedules, layouts and small caches, in the simulation', async () => {
    const outcomes = await simulateForJson('../test/checkpoint/fixtures/simulated.ts', '60');
    expect(outcomes).toHaveLength(60);
    expect(outcomes.filter(({ wrong, entries }) => wrong !== 0 || entries !== 1)).toEqual([]);
  });
});

describe('the tools', () => {
  test.each(['check', 'profile'])('%s saves what run restores, and the reverse', async (tool) => {
    const [folder, expected] = [newFolder(), await perform('1x1', 'expected', '', '100')];
    expect(await untied([tool, SAVING, 'save', folder, '100'])).toMatchObject({ code: 0 });
    expect(await perform('1x1', 'open', folder)).toEqual(expected);
    const { code, stdout } = await untied([tool, SAVING, 'open', VERSION_1]);
    expect({ code, opened: JSON.parse(stdout.split('\n')[0]) }).toEqual({ code: 0, opened: expected });
  });

  test('check finds a write beside a checkpoint', async () => {
    const { code, stdout } = await untied(['check', SAVING, 'racing', newFolder()]);
    expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringMatching(/race[\s\S]*checkpoint/i) });
  });

  test('numpy loads the parts', ({ skip }) => {
    const script = `
import json, pathlib, sys, numpy
folder = pathlib.Path(sys.argv[1])
arrays = json.loads((folder / "manifest.json").read_text())["arrays"]
loaded = [numpy.concatenate([numpy.load(folder / part["file"]) for part in array["parts"]]) for array in arrays]
print(json.dumps([[array.dtype.name, [str(value) for value in array[:3].tolist()]] for array in loaded]))`;
    const python = ['python3', '/usr/bin/python3'].find((name) => spawnSync(name, ['-c', 'import numpy']).status === 0);
    if (python === undefined) skipAloud(skip, 'numpy is not installed');
    const { stdout } = spawnSync(python, ['-c', script, join(VERSION_1, 'untied-checkpoint-000001')]);
    expect(JSON.parse(stdout)).toEqual(
      expect.arrayContaining([
        ['float64', ['0.0', '1.0', '4.0']],
        ['int64', ['-9223372036854775808']],
        ['uint64', ['18446744073709551615']],
        ['int8', ['1', '-2', '44']],
        ['uint8', ['1', '254', '44']],
        ['int16', ['1', '-2', '300']],
        ['uint16', ['1', '65534', '300']],
        ['int32', []],
        ['uint32', ['1', '4294967294', '300']],
        ['float32', ['1.0', '-2.0', '300.5']],
      ]),
    );
  });
});

describe('errors', () => {
  test.each([['run'], ['check']])(
    'under %s name the path of what cannot be saved, and nothing is written',
    async (tool) => {
      const { stdout } = await untied([tool, SAVING, 'refusals', newFolder()]);
      const { messages, left } = JSON.parse(stdout.split('\n')[0]);
      expect(left).toEqual([]);
      expect(messages.map((message) => message.split(', which cannot be saved')[0])).toEqual([
        'TypeError: state.deep[0].lock is a mutex',
        'TypeError: state.get("jobs") is a channel',
        'TypeError: state.gate is a barrier',
        'TypeError: state.pending is a handle or an op',
        'TypeError: state.view is a view of shared memory',
        'TypeError: state.freed is a shared array that is gone',
        'TypeError: state.callback is the function callback',
        'TypeError: state.list[1] is a symbol',
        'TypeError: state.blob is a Blob',
        'TypeError: state.other is an instance of Other',
      ]);
    },
  );

  test('name a folder that is none', async () => {
    expect(await perform('1x1', 'badFolders')).toEqual([
      ...['checkpoint', 'checkpoint', 'restore'].map((name) =>
        expect.stringContaining(`${name} needs the path of a folder`),
      ),
      expect.stringMatching(/Cannot read the folder .*saving\.ts: ENOTDIR/),
    ]);
  });

  test('name the node that cannot see the folder', async () => {
    const unseen = (node) => expect.stringMatching(`^Error: Node ${node} cannot see the folder ${scratch}`);
    expect(await perform('2x1', 'unseen', newFolder(), '1')).toEqual([unseen(1), unseen(1)]);
    expect(await perform('2x1', 'unseen', newFolder(), '0')).toEqual([unseen(0), false]);
  });

  test('name a class that the program does not define', async () => {
    const program = join(newFolder(), 'open.mjs');
    writeFileSync(program, "import { restore } from 'untied';\nawait restore(process.argv[2]);");
    expect((await untied(['run', program, VERSION_1])).stderr).toMatch(
      /holds the .* of sample\.ts, which is not defined/,
    );
  });

  test.each(['1x1', '2x1'])('name a damaged file on %s', async (topology) => {
    const { damaged, ...edited } = await runForJson('test/checkpoint/fixtures/damage.ts', topology, [newFolder()]);
    expect(damaged).toHaveLength(6 * (topology === '1x1' ? 4 : 5));
    for (const { file, how, said } of damaged) expect(said, how).toContain(`The checkpoint is damaged: WHOLE/${file} `);
    expect(edited).toEqual({
      newer: expect.stringContaining('newer format: WHOLE/manifest.json has version 2'),
      longer: expect.stringContaining('WHOLE/manifest.json was altered'),
      resaved: 1234,
      untouched: 1234,
    });
  });
});

describe('a fault at each file operation in turn', () => {
  test('a kill leaves the previous checkpoint or the new one, and no litter that grows', {
    tags: ['long'],
    // It starts a process for each operation, and each of those has a time limit of its own.
    timeout: 400_000,
  }, async () => {
    const folder = newFolder();
    const founds = [];
    // The first checkpoint has other operations than one that replaces another.
    for (const round of ['first', 'later']) {
      let at = 0;
      for (let hasReturned = false; !hasReturned; at++) {
        const { stdout } = await untied(['run', '-w', '1', FAULTS, 'kill', folder, String(at)]);
        const last = JSON.parse(stdout.trimEnd().split('\n').at(-1));
        expect([0, 1], round).toContain(last.found - (founds.at(-1) ?? 0));
        expect(readdirSync(folder).length).toBeLessThanOrEqual(2);
        founds.push(last.found);
        hasReturned = last.hasReturned;
      }
      expect(at).toBeGreaterThan(25);
      expect(readdirSync(folder)).toHaveLength(1);
    }
  });

  test.each(['once', 'full'])('so does an error (%s), which names the path', async (kind) => {
    const outcomes = await runForJson(FAULTS, '1x1', ['failEach', newFolder(), kind]);
    expect(outcomes.filter(({ error }) => error).length).toBeGreaterThan(20);
    for (const { error, gained, entries } of outcomes) {
      if (error) expect(error).toEqual({ code: 'ENOSPC', message: expect.stringContaining(scratch) });
      expect(error ? [0, 1] : [1]).toContain(gained);
      expect(entries).toBeLessThanOrEqual(2);
    }
    expect(outcomes.at(-1)).toEqual({ gained: 1, entries: 1 });
  });

  test('all is on the disk before the commit, and the commit before anything is deleted', async () => {
    const log = await runForJson(FAULTS, '1x1', ['order', join(newFolder(), 'saved')]);
    const files = ['state.jsonl', 'state.bin', 'array-0.part-0.npy', 'array-1.part-0.npy', 'manifest.json'];
    const lasting = log.filter((line) => /^(fsync (parent|saved|draft|.*\.(json|bin|npy))|rename|unlink)/.test(line));
    const commit = [...files.map((file) => `fsync ${file}`), 'fsync draft', 'rename draft', 'fsync saved'];
    expect(lasting).toEqual([
      'fsync parent',
      ...commit,
      ...commit,
      ...files.map(() => expect.stringMatching(/^unlink/)),
    ]);
    for (const file of files) expect(log.lastIndexOf(`write ${file}`)).toBeLessThan(log.lastIndexOf(`fsync ${file}`));
  });

  test('a checkpoint that another job overtakes fails, and leaves the other whole', async () => {
    const outcome = { error: expect.stringContaining('another was begun'), found: 77, entries: 1 };
    expect(await runForJson(FAULTS, '1x1', ['overtake', newFolder()])).toEqual(new Array(4).fill(outcome));
  });
});

test("only a checkpoint's own files are deleted", async () => {
  const [folder, elsewhere] = [newFolder(), newFolder()];
  const strangers = [
    'manifest.json',
    'checkpoint-1/state.bin',
    'untied-checkpoint-000002/notes.txt',
    'array-0.part-0.npy',
  ];
  for (const path of [...strangers.map((name) => join(folder, name)), join(elsewhere, 'state.bin')]) {
    mkdirSync(join(path, '..'), { recursive: true });
    writeFileSync(path, 'mine');
  }
  symlinkSync(elsewhere, join(folder, 'untied-checkpoint-000001'));
  for (let round = 0; round < 2; round++) await perform('1x1', 'snapshot', folder);
  for (const name of [...strangers, 'untied-checkpoint-000001/state.bin'])
    expect(readFileSync(join(folder, name), 'utf8')).toBe('mine');
  expect(readdirSync(folder)).not.toContain('untied-checkpoint-000003');
});
