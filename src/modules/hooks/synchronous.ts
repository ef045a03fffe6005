import nodeModule from 'node:module';

/**
 * By major version, the first release that we have seen to be right. Before it, CommonJS that is imported under such hooks
 * has no `require.cache`, and fails beside hooks of `module.register` (nodejs/node#57327).
 */
const SOUND_FROM: Record<number, readonly [minor: number, patch: number]> = {
  22: [22, 3],
  23: [Number.POSITIVE_INFINITY, 0],
  24: [11, 1],
  25: [2, 1],
};

export function hasSoundHooks(version: string): boolean {
  const [major, minor, patch] = version.split('.').map(Number);
  const [leastMinor, leastPatch] = SOUND_FROM[major] ?? [0, 0];
  return minor > leastMinor || (minor === leastMinor && patch >= leastPatch);
}

/** `module.registerHooks`, where it can be used. Elsewhere `module.register` is not yet deprecated. */
export function synchronousHooks(): ((hooks: object) => void) | undefined {
  const { registerHooks } = nodeModule as { registerHooks?: (hooks: object) => void };
  return hasSoundHooks(process.versions.node) ? registerHooks : undefined;
}
