// A worker's own fetch as it travels: doubles, which need no codec. The answer is the request with more fields filled in,
// and then the bytes, unless the page was never written.

export interface Part {
  readonly id: number;
  readonly from: number;
  readonly to: number;
  readonly doubtedAt: number;
  /** The thread that waits, and how the array's edition and the node's count of acquires stood as it asked. */
  readonly asker: number;
  readonly edition: number;
  readonly acquires: number;
  /** In the answer. The first is -1 if the node asked does not own the page, and the last if the array is freed. */
  version: number;
  mayKeep: boolean;
  owner: number;
  moves: number;
}

export const HEAD_BYTES = 88;

const numbers = new Float64Array(HEAD_BYTES / 8);
const head = new Uint8Array(numbers.buffer);

/** The bytes are valid until the next call. */
export function writePart(part: Part): Uint8Array {
  numbers[0] = part.id;
  numbers[1] = part.from;
  numbers[2] = part.to;
  numbers[3] = part.doubtedAt;
  numbers[4] = part.asker;
  numbers[5] = part.edition;
  numbers[6] = part.acquires;
  numbers[7] = part.version;
  numbers[8] = part.mayKeep ? 1 : 0;
  numbers[9] = part.owner;
  numbers[10] = part.moves;
  return head;
}

export function readPart(payload: Uint8Array): Part {
  head.set(payload.subarray(0, HEAD_BYTES));
  return {
    id: numbers[0],
    from: numbers[1],
    to: numbers[2],
    doubtedAt: numbers[3],
    asker: numbers[4],
    edition: numbers[5],
    acquires: numbers[6],
    version: numbers[7],
    mayKeep: numbers[8] === 1,
    owner: numbers[9],
    moves: numbers[10],
  };
}
