import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** A bundle in CommonJS has no `import.meta.url`. */
const HERE: string = import.meta.url ?? 'file:///';
const EXTENSION = HERE.endsWith('.ts') ? '.ts' : '.js';

/** The URL of the folder that holds this copy of untied's modules. */
export const OWN_ROOT = new URL('..', HERE).href;

const OWN_FOLDER = fileURLToPath(OWN_ROOT);

/** Takes a path, a URL, or a line of a stack. */
export function isOwnFile(text: string): boolean {
  return text.includes(OWN_ROOT) || text.includes(OWN_FOLDER);
}

/** The URL of one of untied's modules, from its path without an extension. */
export function ownUrl(name: string): string {
  return OWN_ROOT + name + EXTENSION;
}

if (!existsSync(new URL(ownUrl('modules/hooks/hooks-thread')))) {
  throw new Error(
    'untied was bundled into this program, but its workers must load it from its own files. ' +
      "Mark 'untied' as external (esbuild: --external:untied) and install it beside the bundle.",
  );
}
