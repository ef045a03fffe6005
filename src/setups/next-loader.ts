// A loader, for Turbopack and for webpack.
import { announceDefinitions } from './announce.ts';

export default function announce(this: { resourcePath: string; rootContext: string }, source: string): string {
  return announceDefinitions(source, this.resourcePath, this.rootContext) ?? source;
}
