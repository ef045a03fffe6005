// For loaders that cannot require an ES module, as Jest's cannot. Node's own loader lies outside their sandbox.
const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { runInThisContext } = require('node:vm');

const entry = join(__dirname, '../../dist/index.js');
if (!existsSync(join(entry, '../modules/hooks/hooks-thread.js'))) {
  throw new Error("untied was bundled into this program. Mark 'untied' as external, and install it beside the bundle.");
}
module.exports = runInThisContext('process').getBuiltinModule('node:module').createRequire(entry)(entry);
