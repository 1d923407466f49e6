import { parentPort } from 'node:worker_threads';
import { LIMITS } from '../../common/limits.js';
import { toWorkerResult } from '../../common/worker-queue.js';
import { decodeStatusList, verifyStatusListSignature } from './decode.js';
import type { StatusWorkerJob } from './reader.js';

parentPort?.on('message', ({ step, fetched }: StatusWorkerJob) => {
  if (step === 'signer') return parentPort?.postMessage(toWorkerResult(() => verifyStatusListSignature(fetched)));
  const result = toWorkerResult(() => decodeStatusList(fetched, LIMITS.inflatedStatusBytes));
  if ('fault' in result) return parentPort?.postMessage(result);
  // The bits are copied into their own ArrayBuffer, which can then be transferred to the main thread without copying.
  const { bits } = result.value;
  const bytes = new Uint8Array(bits.bytes);
  parentPort?.postMessage({ value: { ...result.value, bits: { gzip: bits.gzip, bytes } } }, [bytes.buffer]);
});
