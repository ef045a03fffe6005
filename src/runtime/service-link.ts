import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { localMembership, type Membership } from '../cluster/membership.ts';
import { canRegroup } from '../cluster/regroup.ts';
import { ownUrl } from '../modules/own-files.ts';
import { moduleSetup } from '../modules/program.ts';
import { decodeFields } from '../net/fields.ts';
import type { Settings } from '../thread/thread.ts';
import { type Fail, failure } from './failure.ts';
import type { LocalSetup } from './local-nodes.ts';
import { flagsForNodes } from './node-flags.ts';
import type { Briefing } from './real-thread.ts';
import { limitsForThreads } from './thread-limits.ts';

/** The longest that the end of the program waits for the other nodes to be told. */
const PARTING_MS = 10_000;
const ENDED = 'the service thread of node 0 has ended';

export interface ServiceSetup {
  readonly membership: Membership;
  readonly code?: Record<string, string>;
  /** Absent where a launcher starts the other nodes. */
  readonly local?: LocalSetup;
  /** Its one word is set once the other nodes have been parted from. */
  readonly parted: Int32Array;
}

export interface Start {
  readonly settings: Settings;
  readonly buffer: SharedArrayBuffer;
  readonly briefing: Briefing;
}

/** These are answered, one at a time. */
type Question = 'retire' | 'regroup';
export type Order = { readonly start: Start } | { readonly stop: 'in order' | 'at once' } | Question;
export type News =
  | { readonly connected: true }
  | { readonly failed: Uint8Array }
  | { readonly answer: unknown }
  | { readonly refusal: Uint8Array };

/** The program's hold on the service thread of node 0, and through it on the other nodes. */
export class ServiceLink {
  readonly membership: Membership;
  readonly lockFile: string | undefined;
  onFailure: Fail = () => {};
  private readonly thread: Worker;
  private readonly parted = new Int32Array(new SharedArrayBuffer(4));
  private readonly ended: Promise<void>;
  private asked: { resolve(answer: unknown): void; reject(error: unknown): void } | undefined = undefined;
  private hasEnded = false;
  private isConnected = false;
  private isStopping = false;

  static toLocalNodes(nodes: number): ServiceLink {
    const lockFile = join(tmpdir(), `untied-output-${crypto.randomUUID()}`);
    const local = { modules: moduleSetup(), lockFile, execArgv: flagsForNodes(process.execArgv) };
    return new ServiceLink({ membership: localMembership(nodes), local });
  }

  /** `onFailedJoin` takes the place of `onFailure` until the nodes have found each other. */
  constructor(setup: Omit<ServiceSetup, 'parted'>, onFailedJoin?: Fail) {
    this.membership = setup.membership;
    this.lockFile = setup.local?.lockFile;
    const workerData: ServiceSetup = { ...setup, parted: this.parted };
    this.thread = new Worker(new URL(ownUrl('runtime/service-entry')), {
      workerData,
      execArgv: [],
      resourceLimits: limitsForThreads(1),
    });
    const fail: Fail = (cause) => (this.isConnected ? this.onFailure : (onFailedJoin ?? this.onFailure))(cause);
    this.thread.on('error', (error) => fail(failure('The service thread of node 0 failed', error)));
    this.thread.on('message', (news: News) => {
      if ('failed' in news) return fail(decodeFields(news.failed));
      if ('answer' in news) return this.asked?.resolve(news.answer);
      if ('refusal' in news) return this.asked?.reject(decodeFields(news.refusal));
      this.isConnected = true;
      // Until now the others needed this process, even if its program was over.
      if (!this.isStopping && this.asked === undefined) this.thread.unref();
    });
    // A program that ends must not leave nodes behind, and by then its event loop no longer turns.
    const partAtExit = (): void => {
      this.order({ stop: 'in order' });
      Atomics.wait(this.parted, 0, 0, PARTING_MS);
    };
    process.on('exit', partAtExit);
    this.ended = new Promise((resolve) => {
      this.thread.on('exit', () => {
        process.off('exit', partAtExit);
        this.hasEnded = true;
        this.asked?.reject(new Error(ENDED));
        resolve();
      });
    });
  }

  start(start: Start, onFailure: Fail): void {
    this.onFailure = onFailure;
    this.order({ start });
  }

  stop(how: 'in order' | 'at once'): Promise<void> {
    this.isStopping = true;
    this.thread.ref();
    this.order({ stop: how });
    return this.ended;
  }

  /** Whether the nodes that survive a failure can form another cluster. */
  get canRegroup(): boolean {
    return this.lockFile === undefined && canRegroup(this.membership);
  }

  /** Ends the runtime on all nodes. After a failure, those that can regroup wait for that, and the others stop. */
  async leave(how: 'in order' | 'at once'): Promise<void> {
    if (how === 'in order' || !this.canRegroup) return this.stop(how);
    // If this fails, so will `regroup`, which says why.
    await this.ask('retire').catch(() => {});
  }

  /** Gives the number of nodes in the new cluster. */
  regroup(): Promise<number> {
    return this.ask('regroup') as Promise<number>;
  }

  private async ask(question: Question): Promise<unknown> {
    if (this.hasEnded) throw new Error(ENDED);
    this.thread.ref();
    this.order(question);
    try {
      return await new Promise((resolve, reject) => {
        this.asked = { resolve, reject };
      });
    } finally {
      this.asked = undefined;
      if (!this.isStopping) this.thread.unref();
    }
  }

  private order(order: Order): void {
    this.thread.postMessage(order);
  }
}
