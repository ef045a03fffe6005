import { type ChildProcess, fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { localEnvironment, type Membership } from '../cluster/membership.ts';
import { ownUrl } from '../modules/own-files.ts';
import type { ModuleSetup } from '../modules/program.ts';
import { type Fail, failure } from './failure.ts';

/** What the nodes on this machine share with the program. */
export interface LocalSetup {
  readonly modules: ModuleSetup;
  readonly lockFile: string;
  readonly execArgv: string[];
}

export interface NodeSetup extends LocalSetup {
  /** Holds the secret, which is why it goes through a pipe. */
  readonly environment: Record<string, string>;
}

/** Nodes 1 and up, as child processes. Each ends by itself when its pipe to this thread closes. */
export class LocalNodes {
  private readonly membership: Membership;
  private readonly setup: LocalSetup;
  private readonly children: ChildProcess[] = [];
  private readonly ends: Promise<unknown>[] = [];

  constructor(membership: Membership, setup: LocalSetup, fail: Fail) {
    this.membership = membership;
    this.setup = setup;
    for (let node = 1; node < membership.nodes; node++) {
      const child = fork(new URL(ownUrl('runtime/node-entry')), {
        execArgv: setup.execArgv,
        stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      });
      this.children.push(child);
      this.ends.push(new Promise((resolve) => child.on('exit', resolve).on('error', resolve)));
      child.on('error', (error) => fail(failure(`node ${node} could not start`, error)));
      child.on('message', (reason) => fail(new Error(`node ${node} failed: ${reason}`)));
      child.on('exit', (code, signal) => {
        const how = signal === null ? `ended with exit code ${code}` : `was killed by ${signal}`;
        fail(new Error(`node ${node} was lost: its process ${how}`));
      });
    }
  }

  invite(port: number): void {
    for (const [index, child] of this.children.entries()) {
      const environment = localEnvironment(this.membership, port, index + 1);
      // A child that cannot take this has ended, and is reported as that.
      if (child.connected) child.send({ ...this.setup, environment } satisfies NodeSetup, () => {});
    }
  }

  /** Resolves once every child is gone. Those still there after the grace are killed. */
  async end(graceMilliseconds: number): Promise<void> {
    const timer = setTimeout(() => {
      for (const child of this.children) child.kill('SIGKILL');
    }, graceMilliseconds);
    await Promise.all(this.ends);
    clearTimeout(timer);
    rmSync(this.setup.lockFile, { force: true });
  }
}
