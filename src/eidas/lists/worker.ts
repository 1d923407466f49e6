import { parentPort } from 'node:worker_threads';
import { toWorkerResult } from '../../common/worker-queue.js';
import { parseTrustedList } from './parse.js';

parentPort?.on('message', (bytes: Uint8Array) =>
  parentPort?.postMessage(toWorkerResult(() => parseTrustedList(bytes))),
);
