// `node --import ./properties/simulation/register.js FILE` runs FILE with the built package in place of src/, and
// with tasks compiled on the main thread, where the simulation runs them.
import { register } from 'node:module';
import { installHooks } from '../../dist/modules/hooks/install.js';

installHooks('compile');
register('./use-build.js', import.meta.url);
