import { parentPort } from 'node:worker_threads';
import { INPUT_LIMITS } from '../../common/limits.js';
import { runAndWrapWorkerResult } from '../../common/worker-queue.js';
import { decodeStatusList, verifyStatusListSignature } from './decode.js';
import type { StatusListWorkerJob } from './reader.js';

parentPort?.on('message', ({ step, fetched }: StatusListWorkerJob) => {
  if (step === 'signer') {
    return parentPort?.postMessage(runAndWrapWorkerResult(() => verifyStatusListSignature(fetched)));
  }
  const result = runAndWrapWorkerResult(() => decodeStatusList(fetched, INPUT_LIMITS.inflatedStatusBytes));
  if ('fault' in result) return parentPort?.postMessage(result);
  // The bits are copied into their own ArrayBuffer, which can then be transferred to the main thread without copying.
  const { bits } = result.value;
  const bytes = new Uint8Array(bits.bytes);
  parentPort?.postMessage({ value: { ...result.value, bits: { gzip: bits.gzip, bytes } } }, [bytes.buffer]);
});
