// The process in which `untied profile` runs a program.
import { setImmediate } from 'node:timers/promises';
import { setWatcher } from '../serial/flow.ts';
import { hostProgram, startSerialRuntime } from '../serial/host.ts';
import { Calibration } from './calibration.ts';
import { Profiler } from './profiler.ts';

const calibration = new Calibration();
startSerialRuntime(calibration);
const overhead = await calibration.overhead();
// No mark of the calibration may be left to reach the profiler.
await setImmediate();
const profiler = new Profiler(overhead);
setWatcher(profiler);
await hostProgram(() => profiler.profile());
