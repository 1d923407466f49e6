import { parentPort } from 'node:worker_threads';
import { runAndWrapWorkerResult } from '../../common/worker-queue.js';
import { verifyAndParseTrustedList } from './parse.js';

parentPort?.on('message', (bytes: Uint8Array) =>
  parentPort?.postMessage(runAndWrapWorkerResult(() => verifyAndParseTrustedList(bytes))),
);
