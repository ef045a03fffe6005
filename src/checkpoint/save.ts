import { dirname } from 'node:path';
import type { Steps } from '../base/op.ts';
import { elementTypeOf } from '../dsm/brands.ts';
import { codeOf, type Stored, writeWhole } from './files.ts';
import { abandonDraft, beginDraft, commitDraft, requireVisible } from './folder.ts';
import { host, onEveryNode } from './host.ts';
import { BINARY, type Contents, partName, STATE } from './manifest.ts';
import { writeParts } from './parts.ts';
import { runsOf, shareOut } from './shares.ts';
import type { FlatState } from './state/flatten.ts';

// The codes of the errors that another writer causes.
const DRAFT_GONE = ['ENOENT', 'ESTALE'];
const NUMBER_TAKEN = ['ENOTEMPTY', 'EEXIST'];

export function* save(folder: string, state: FlatState): Steps<void> {
  const draft = yield* host.at(0, beginDraft, folder);
  const { node } = host.topology();
  try {
    yield* onEveryNode((each) => host.at(each, requireVisible, dirname(draft), draft));
    yield* host.at(0, commitDraft, draft, yield* fill(draft, state));
  } catch (cause) {
    const wasThere = yield* abandon(node, draft);
    const code = codeOf(cause);
    if (!(wasThere ? NUMBER_TAKEN : DRAFT_GONE).includes(code)) throw cause;
    throw new Error(
      `This checkpoint was not saved: another was begun in ${dirname(draft)} meanwhile, or its files were ` +
        'removed. Give each job a folder of its own, and await each checkpoint before the next.',
      { cause },
    );
  }
}

function* fill(path: string, { text, buffers, arrays }: FlatState): Steps<Contents> {
  const runs = arrays.map(({ elements }) => runsOf(elements));
  const pieces = arrays.flatMap(({ elements }, array) =>
    runs[array].map(({ node, start, end }, part) => ({
      node,
      file: partName(array, part),
      elements: elements.subarray(start, end),
      skipped: 0,
    })),
  );
  const [state, binary] = [writeWhole(path, STATE, text), writeWhole(path, BINARY, buffers)];
  const files = (yield* shareOut(pieces, (node, share) => host.at(node, writeParts, path, share))).values();
  const stored = arrays.map(({ elements, options }, array) => ({
    type: elementTypeOf(elements).name,
    length: elements.length,
    options,
    parts: runs[array].map(({ start, end }) => ({ ...(files.next().value as Stored), start, length: end - start })),
  }));
  return { state, binary, arrays: stored };
}

/** Says whether the draft was still there. If it cannot be removed now, the next checkpoint does that. */
function* abandon(node: number, path: string): Steps<boolean> {
  try {
    return node === 0 ? abandonDraft(path) : yield* host.at(0, abandonDraft, path);
  } catch {
    return true;
  }
}
