import type { Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import type { Definition } from '../coroutine/definition.ts';
import { internalTask } from '../modules/registry.ts';
import { startTask } from '../thread/tasks.ts';
import { currentThread } from '../thread/thread.ts';
import { fanOut } from './fan-out.ts';

function visit(nodes: readonly number[], child: Definition, args: unknown[]): Steps<unknown[]> {
  return fanOut(
    nodes,
    (branch) => startTask(BRANCH, [branch, child, args], { node: branch[0] }),
    (node) => startTask(child, args, { node }),
  );
}

/** The tree is rooted at the caller's node. */
function* visitAll(child: Definition, args: unknown[]): Steps<unknown[]> {
  const { node, nodes } = currentThread().settings;
  const fromHere = Array.from({ length: nodes }, (_, distance) => (node + distance) % nodes);
  const results = yield* visit(fromHere, child, args);
  return [...results.slice(nodes - node), ...results.slice(0, nodes - node)];
}

const ROOT = internalTask('loops.everywhere', { name: 'everywhere', kind: 'generator', native: visitAll });
const BRANCH = internalTask('loops.everywhereBranch', { name: 'everywhere', kind: 'generator', native: visit });

export function startEverywhere(child: Definition, args: unknown[]): Future<unknown> {
  return startTask(ROOT, [child, args]);
}
