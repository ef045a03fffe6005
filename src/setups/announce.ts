// What the plugins do to a module of the server: each `task` and `portable` call is told which file it came from.
import { relative } from 'node:path';
import { LINE_END } from '../coroutine/compiler/lines.ts';
import { barrelsOf, importsUntied } from '../modules/hooks/barrels.ts';
import { toolchain } from '../modules/hooks/lazy-toolchain.ts';
import { ANNOUNCED, type Announcement } from '../modules/origin.ts';
import { UNKNOWN_LINE } from '../modules/registry.ts';
import { contentHash, isScript, normalised, readSourceIfAny } from '../modules/source.ts';

export const MAY_DEFINE = /\b(task|portable)\b/;

/** Gives undefined if there is nothing to change. Every line stays where it is. */
export function announceDefinitions(given: string, path: string, root: string): string | undefined {
  const onDisk = isScript(path) && MAY_DEFINE.test(given) ? readSourceIfAny(path) : undefined;
  if (onDisk === undefined || (!importsUntied(given) && barrelsOf(path).length === 0)) return undefined;
  const code = normalised(given);
  const survey = toolchain().survey(code, path);
  const starts = [0, ...Array.from(code.matchAll(LINE_END), (end) => end.index + end[0].length)];
  const file = { path, relativePath: relative(root, path), hash: contentHash(onDisk) };
  const insertions = [survey.task, survey.portable].flatMap((calls) =>
    calls.map((call, index) => {
      const start = starts[call.line - 1] + call.column - 1;
      // An earlier plugin may have moved the lines.
      const announcement: Announcement = { ...call, line: code === onDisk ? call.line : UNKNOWN_LINE, index, ...file };
      const text = `[Symbol.for(${JSON.stringify(ANNOUNCED)})](${JSON.stringify(announcement)})`;
      return { at: start + code.slice(start).search(/[^\p{ID_Continue}$]/u), text };
    }),
  );
  if (insertions.length === 0) return undefined;
  return insertions
    .sort((a, b) => b.at - a.at)
    .reduce((text, each) => text.slice(0, each.at) + each.text + text.slice(each.at), code);
}
