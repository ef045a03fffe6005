// Copies values with the real codec. The serial runtime's own objects cross by reference.
// Its extension must come first, to be replaced.
import '../../frozen/install.ts';
import { findModule } from '../../modules/registry.ts';
import { allPrimitive, decode, encode, needsOf } from '../../values/codec.ts';
import { EXTENSION, type Purpose, registerExtension, TAGS } from '../../values/extension.ts';
import type { Membership } from '../../values/families.ts';
import { SerialOp } from './op.ts';

/** Those of the value that is being copied. */
let references: unknown[] = [];

const unpack = (index: number): unknown => references[index];
const byReference = registerExtension({ tag: TAGS.handle, pack: (value) => references.push(value) - 1, unpack });

export const buffersOfArrays = new WeakSet<ArrayBufferLike>();

registerExtension({
  tag: TAGS.view,
  owns: (buffer) => buffersOfArrays.has(buffer),
  pack(view, packing) {
    if (packing.purpose === 'frame') return references.push(view) - 1;
    return packing.refuse('a view of a shared array (it ends with its task: send a copy from .slice(), or the array)');
  },
  unpack,
});

registerExtension<Membership, number>({
  tag: TAGS.member,
  pack: ({ family, index }) => references.push(family.members[index]) - 1,
  unpack: unpack as (index: number) => Membership,
});

export function passByReference({ prototype }: { prototype: object }): void {
  Object.defineProperty(prototype, EXTENSION, { value: byReference });
}

passByReference(SerialOp);

/** Throws what the real runtime would for a value that cannot cross workers. */
export function copyOf<T>(value: T, purpose: Purpose, encoder = () => encode(value, purpose)): T {
  if (allPrimitive([value])) return value;
  try {
    const bytes = encoder();
    const modules = needsOf(bytes).map(({ detail }) => findModule(detail as string));
    return decode(bytes, modules) as T;
  } finally {
    references = [];
  }
}
