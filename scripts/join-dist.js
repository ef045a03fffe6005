// Runs after tsc. Every thread pays for each file that it imports, so this joins the modules that all threads need into
// one file. Each of them stays as a stub that exports from there, so that no module exists twice.
import { rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { rolldown } from 'rolldown';

const dist = fileURLToPath(new URL('../dist', import.meta.url));
/** From here, whatever a joined module finds by `import.meta.url` is where it expects. */
const CORE = join(dist, 'runtime/core.js');
const CORE_ROOTS = ['index.js', 'coroutine/abi.js', 'runtime/worker-thread.js', 'runtime/launch.js'];
/** These share no state with the core, and mostly run on a thread that does not need it. */
const STANDALONE = ['modules/hooks/hooks-thread.js', 'modules/hooks/toolchain.js', 'kernels/back/compile.js'];

function pathTo(file, importer) {
  const path = relative(dirname(importer), file).replaceAll(sep, '/');
  return JSON.stringify(path.startsWith('.') ? path : `./${path}`);
}

/** Joins the module `source` with all that it imports statically, as it would stand in the file `target`. */
async function joined(source, target) {
  const plugin = {
    name: 'join',
    load: (id) => (id === 'source' ? source : null),
    resolveId(id, importer, { kind }) {
      if (id === 'source' || isAbsolute(id)) return id;
      if (!id.startsWith('.')) return { id, external: true };
      const file = join(dirname(importer), id);
      return kind === 'dynamic-import' ? { id: JSON.parse(pathTo(file, target)), external: true } : file;
    },
  };
  const define = target === CORE ? {} : { 'import.meta.url': `new URL(${pathTo(CORE, target)}, import.meta.url).href` };
  const options = { input: 'source', platform: 'node', treeshake: false, makeAbsoluteExternalsRelative: false };
  const bundle = await rolldown({ ...options, plugins: [plugin], transform: { define } });
  const [{ code, moduleIds }] = (await bundle.generate({ comments: false })).output;
  return { code, files: moduleIds.filter((id) => id.startsWith(dist)) };
}

function exportsFrom(path, pairs) {
  return `export { ${pairs.map((pair) => pair.join(' as ')).join(', ')} } from ${path};\n`;
}

const roots = CORE_ROOTS.map((name) => `import ${JSON.stringify(join(dist, name))};\n`).join('');
const written = new Map();
let facade = roots;
for (const [number, file] of (await joined(roots, CORE)).files.entries()) {
  const pairs = Object.keys(await import(pathToFileURL(file))).map((name) => [name, `${name}_${number}`]);
  facade += exportsFrom(JSON.stringify(file), pairs);
  const backwards = pairs.map((pair) => pair.toReversed());
  written.set(file, exportsFrom(pathTo(CORE, file), backwards));
}
written.set(CORE, (await joined(facade, CORE)).code);
for (const file of STANDALONE.map((name) => join(dist, name))) {
  written.set(file, (await joined(`export * from ${JSON.stringify(file)};`, file)).code);
}
for (const [file, code] of written) {
  writeFileSync(file, code);
  rmSync(`${file}.map`, { force: true });
}
