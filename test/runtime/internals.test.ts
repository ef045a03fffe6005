import { expect, test } from 'vitest';
import { runCommand } from '../support/run.ts';
import { fixture } from './support.ts';

test("what untied uses of Node's internals is still there", async () => {
  const { code, stdout } = await runCommand(process.execPath, [fixture('internals.js')]);
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringMatching(/^\d+ internals checked\n$/) });
});
