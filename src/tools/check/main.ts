// The process in which `untied check` runs a program.
import { ownUrl } from '../../modules/own-files.ts';
import { hostProgram, startSerialRuntime } from '../serial/host.ts';
import { watchBuiltIns } from './built-ins.ts';
import { checker, finishCheck } from './checker.ts';
import { instrumentCommonJs } from './common-js.ts';
import { probe } from './probe.ts';
import { watchTypedArrays } from './typed-array-methods.ts';

const INSTRUMENTER = ownUrl('tools/check/instrument');

Object.defineProperty(globalThis, '$untied', { value: probe });
watchTypedArrays();
watchBuiltIns();
instrumentCommonJs(INSTRUMENTER);
startSerialRuntime(checker);
await hostProgram(finishCheck, INSTRUMENTER);
