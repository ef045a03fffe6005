import type { Start } from '../serial/call.ts';
import type { AccessKind } from '../serial/memory.ts';
import type { CheckReport, Finding } from './report.ts';

const MOST_INDICES_SHOWN = 8;

const ACCESSES: Record<AccessKind, string> = {
  read: 'read',
  write: 'written',
  atomic: 'changed atomically',
  open: 'opened for writing',
  free: 'freed',
};

const FORKS: Record<Start, string> = {
  call: 'the call of',
  spawn: 'the spawn of',
  spawnAt: 'the spawnAt of',
  detach: 'the detach of',
  loop: 'the start of',
  iteration: 'the iterations of',
};

export function checkText({ findings, notes }: CheckReport): string {
  const { length } = findings;
  const verdict = length === 0 ? 'No findings.' : `${length} finding${length === 1 ? '' : 's'}.`;
  return [...findings.map(describe), ...notes.map((note) => `note: ${note}`), verdict].join('\n\n');
}

function describe({
  kind,
  message,
  site,
  array,
  index,
  accesses = [],
  fork,
  indices = [],
  waits = [],
}: Finding): string {
  const others = indices.slice(1, MOST_INDICES_SHOWN).join(', ') + (indices.length > MOST_INDICES_SHOWN ? ', ...' : '');
  const lines = [
    `${kind}${site === undefined || kind === 'race' ? '' : ` at ${site}`}: ${message}`,
    array && `${index === undefined ? 'in' : `element ${index} of`} the ${array.name} allocated at ${array.site}`,
    ...accesses.map((access) => `${ACCESSES[access.kind]} at ${access.site}, in ${access.task}`),
    fork && `made parallel by ${FORKS[fork.kind]} ${fork.task} at ${fork.site}`,
    others && `also at elements ${others}`,
    ...waits,
  ];
  return lines.filter(Boolean).join('\n  ');
}
