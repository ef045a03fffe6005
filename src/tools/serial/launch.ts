// A watched program gets a process of its own, so that neither its output nor its way of ending can spoil the report.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { ownUrl } from '../../modules/own-files.ts';

export const REPORT_DESCRIPTOR = 3;
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** A program that spins cannot take a signal. */
const GRACE_MS = 3000;

export interface Order {
  readonly file: string;
  readonly args: readonly string[];
  readonly nodes: number | undefined;
  readonly workers: number | undefined;
}

export interface Watched<Report> {
  /** Undefined if the process was killed. */
  readonly report: Report | undefined;
  readonly deadlock: readonly string[];
}

export interface Ending<Report> extends Watched<Report> {
  /** A sentence, unless the program ran to its end and succeeded. */
  readonly failure: string | undefined;
}

/** `entry` is one of untied's modules, which calls `hostProgram`. */
export async function watchProgram<Report>(entry: string, order: Order, keepsStdout: boolean): Promise<Ending<Report>> {
  const words = [...process.execArgv, fileURLToPath(ownUrl(entry)), JSON.stringify(order)];
  const child = spawn(process.execPath, words, {
    stdio: ['inherit', keepsStdout ? 'inherit' : process.stderr, 'inherit', 'pipe'],
  });
  let stoppedBy: string | undefined;
  for (const name of STOP_SIGNALS) {
    process.on(name, () => {
      stoppedBy = name;
      child.kill(name);
      setTimeout(() => child.kill('SIGKILL'), GRACE_MS).unref();
    });
  }
  const [sent, [code, signal]] = await Promise.all([
    text(child.stdio[REPORT_DESCRIPTOR] as Readable),
    once(child, 'exit'),
  ]);
  const isWhole = signal === null && sent !== '';
  const watched: Watched<Report> = isWhole ? JSON.parse(sent) : { report: undefined, deadlock: [] };
  if (watched.deadlock.length > 0) return { ...watched, failure: 'Everything waits, and nothing can end the wait.' };
  if (isWhole && code === 0) return { ...watched, failure: undefined };
  const cause = stoppedBy ?? signal;
  return { ...watched, failure: `The program ${cause ? `was stopped by ${cause}` : `ended with exit code ${code}`}.` };
}
