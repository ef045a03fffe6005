const EXTENSION = import.meta.url.endsWith('.ts') ? '.ts' : '.js';

/** The URL of the folder that holds this copy of untied's modules. */
export const OWN_ROOT = new URL('..', import.meta.url).href;

/** The URL of one of untied's modules, from its path without an extension. */
export function ownUrl(name: string): string {
  return OWN_ROOT + name + EXTENSION;
}

export const IS_BUNDLED = !import.meta.url.startsWith(ownUrl('modules/own-files'));
