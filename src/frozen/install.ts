import { ownCopyOf } from '../base/bytes.ts';
import { SERVICE } from '../net/address.ts';
import { provideNeeds } from '../thread/receive.ts';
import { currentThread, type Thread } from '../thread/thread.ts';
import { registerExtension, TAGS } from '../values/extension.ts';
import type { Family, Membership } from '../values/families.ts';
import { MOST_OBJECTS } from '../values/numbering.ts';
import { OwnList } from '../values/own-list.ts';
import { bytesOf, countOn, letGo } from './deposits.ts';
import { Depot, depotSlot } from './depot.ts';
import { COUNT_ON, FETCH, type Locator, RELEASE } from './messages.ts';
import { type TetherLocator, Tethers, tethersSlot } from './tethers.ts';

export function installFrozen(thread: Thread): void {
  const depot = new Depot(thread);
  depotSlot.set(thread, depot);
  provideNeeds(thread, 'deposit', (locator) => depot.obtain(locator as Locator));
  const tethers = new Tethers(thread);
  tethersSlot.set(thread, tethers);
  provideNeeds(thread, 'tether', (locator) => tethers.obtain(locator as TetherLocator));
  if (thread.index !== SERVICE) return;
  thread.post.serve(COUNT_ON, (place) => ({ answer: countOn(thread, place) }));
  thread.post.on(RELEASE, (place) => letGo(thread, place));
  thread.post.serve(FETCH, (place) => {
    if (!countOn(thread, place)) return { answer: false };
    const payload = ownCopyOf(bytesOf(thread, place));
    letGo(thread, place);
    return { answer: true, payload };
  });
}

/** For a thread that outlives its runtime. */
export function uninstallFrozen(thread: Thread): void {
  depotSlot.get(thread).close();
  tethersSlot.get(thread).close();
}

registerExtension<Membership, number>({
  tag: TAGS.member,
  pack({ family, index }, packing) {
    let locator: Locator;
    try {
      locator = depotSlot.get(currentThread()).locate(family);
    } catch (error) {
      return packing.refuse(`${family.nodeBound ?? 'a frozen value'} (${(error as Error).message})`);
    }
    return packing.need('deposit', locator) * MOST_OBJECTS + index;
  },
  unpack(packed, { provided }) {
    const family = provided[Math.floor(packed / MOST_OBJECTS)] as Family;
    return family.members[packed % MOST_OBJECTS] as Membership;
  },
});

type ViewType = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => ArrayBufferView;

registerExtension<ArrayBufferView, unknown>({
  tag: TAGS.sharedView,
  pack(view) {
    const type = Buffer.isBuffer(view) ? 'Buffer' : (view as Uint8Array)[Symbol.toStringTag];
    return new OwnList([type, view.buffer, view.byteOffset, (view as Uint8Array).length ?? view.byteLength]);
  },
  unpack(packed) {
    const [type, buffer, byteOffset, length] = packed as [string, SharedArrayBuffer, number, number];
    if (type === 'Buffer') return Buffer.from(buffer, byteOffset, length);
    return new (Reflect.get(globalThis, type) as ViewType)(buffer, byteOffset, length);
  },
});
