// Keeps the local nodes in the program's working folder, as the threads of its own process are.
import { attempt } from '../modules/attempt.ts';
import { serviceOf } from '../net/address.ts';
import type { Thread } from '../thread/thread.ts';
import { failure } from './failure.ts';
import { CHANGE_FOLDER } from './messages.ts';

/** Call what it gives before each root starts. */
export function folderSpreader({ post, settings }: Thread): () => void {
  // The nodes are started a little later, so even their first folder is not known.
  let known: string | undefined;
  return () => {
    const folder = currentFolder() ?? known;
    if (folder === known) return;
    known = folder;
    for (let node = 1; node < settings.nodes; node++) post.send(serviceOf(node), CHANGE_FOLDER, folder as string);
  };
}

/** Undefined once it has been deleted. */
function currentFolder(): string | undefined {
  return attempt(() => process.cwd());
}

export function followFolder({ post, fail }: Thread): void {
  post.on(CHANGE_FOLDER, (folder) => {
    try {
      if (folder !== currentFolder()) process.chdir(folder);
    } catch (error) {
      fail(failure("A node could not change to the program's working folder", error));
    }
  });
}
