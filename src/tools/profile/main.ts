// The process in which `untied profile` runs a program.
import { setImmediate } from 'node:timers/promises';
import { ownUrl } from '../../modules/own-files.ts';
import { noteCaptured } from '../serial/captured.ts';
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
Object.defineProperty(globalThis, '$untiedCapturing', { value: noteCaptured });
await hostProgram(() => profiler.profile(), ownUrl('tools/profile/instrument'));
