import { freezeFamily } from '../../frozen/api.ts';
import { watcher } from './flow.ts';

export function freeze<T extends object>(value: T): T {
  const family = freezeFamily(value);
  if (family !== undefined) watcher.frozen?.(family.members, watcher.siteOf());
  return value;
}
