import { readFileSync } from 'node:fs';
import remapping, { type SourceMapInput } from '@jridgewell/remapping';

const MAP_COMMENT = /^\/\/# sourceMappingURL=(\S+)\s*$(?![\s\S])/m;

/** Appends the map to the code. If the file came with a map of its own, the result leads on to that one's sources. */
export function withSourceMap(code: string, map: object | string, source: string, url: string): string {
  const { mappings, names = [] } = typeof map === 'string' ? JSON.parse(map) : map;
  const ours = { version: 3, sources: [url], names, mappings };
  const text = JSON.stringify(throughOwnMap(ours as SourceMapInput, source, url) ?? ours);
  return `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(text).toString('base64')}\n`;
}

function throughOwnMap(ours: SourceMapInput, source: string, url: string): object | undefined {
  const reference = MAP_COMMENT.exec(source)?.[1];
  if (reference === undefined) return undefined;
  try {
    const mapUrl = new URL(reference, url);
    const isInline = mapUrl.protocol === 'data:';
    const text = isInline ? Buffer.from(reference.split(',')[1], 'base64') : readFileSync(mapUrl);
    const chained = remapping([ours, text.toString()], () => null, { excludeContent: true });
    return { ...chained, sources: chained.sources.map((name) => new URL(name ?? '', isInline ? url : mapUrl).href) };
  } catch {
    // Packages often ship the comment without the map.
    return undefined;
  }
}
