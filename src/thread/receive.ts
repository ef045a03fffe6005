import { ownCopyOf } from '../base/bytes.ts';
import { drive } from '../base/drive.ts';
import { FULFILLED, type Future, fulfilled, rejected } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import { WorkerCounter } from '../shared/counters.ts';
import { decode, needsOf } from '../values/codec.ts';
import type { Need } from '../values/extension.ts';
import type { Scope } from './scope.ts';
import { type Thread, threadSlot } from './thread.ts';

/** Gets one need. What it opens belongs to `scope`, for which it must ask before it returns. */
export type Provider = (detail: unknown, scope: () => Scope) => Future<unknown>;

const providers = threadSlot<Partial<Record<Need['kind'], Provider>> | undefined>();

export function provideNeeds(thread: Thread, kind: Need['kind'], provider: Provider): void {
  providers.set(thread, { ...providers.get(thread), [kind]: provider });
}

type Decode<T> = (bytes: Uint8Array, provided: readonly unknown[]) => T;

/** Gets what the bytes need, then decodes them. The caller may reuse the bytes once this returns. */
export function receive<T = unknown>(
  thread: Thread,
  bytes: Uint8Array,
  scope: () => Scope,
  decodeWith = decode as Decode<T>,
): Future<T> {
  thread.memory.counters(thread.index)[WorkerCounter.bytesCopied] += bytes.length;
  try {
    const needs = needsOf(bytes).map((need) => provide(thread, need, scope));
    if (needs.some((need) => need.state !== FULFILLED)) return drive(decodeLater(ownCopyOf(bytes), needs, decodeWith));
    const provided = needs.map((need) => need.value);
    return fulfilled(decodeWith(bytes, provided));
  } catch (error) {
    return rejected(error);
  }
}

function provide(thread: Thread, need: Need, scope: () => Scope): Future<unknown> {
  const provider = providers.get(thread)?.[need.kind];
  if (provider === undefined) throw new TypeError(`This thread cannot receive a ${need.kind}.`);
  return provider(need.detail, scope);
}

function* decodeLater<T>(bytes: Uint8Array, needs: readonly Future<unknown>[], decodeWith: Decode<T>): Steps<T> {
  const provided: unknown[] = [];
  for (const need of needs) provided.push(yield* need);
  return decodeWith(bytes, provided);
}
