const SOURCES = new URL('../../src/', import.meta.url).href;
const BUILD = new URL('../../dist/', import.meta.url).href;

export async function resolve(specifier, context, next) {
  const resolved = await next(specifier, context);
  if (!resolved.url.startsWith(SOURCES)) return resolved;
  return { url: resolved.url.replace(SOURCES, BUILD).replace(/\.ts$/, '.js'), format: 'module' };
}
