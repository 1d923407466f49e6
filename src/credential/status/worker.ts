import { parentPort } from 'node:worker_threads';
import { LIMITS } from '../../common/limits.js';
import { toWorkerResult } from '../../common/worker-queue.js';
import { decodeStatusList, verifyStatusListSignature } from './decode.js';
import type { StatusWorkerJob } from './reader.js';

parentPort?.on('message', ({ step, fetched }: StatusWorkerJob) => {
  if (step === 'signer') return parentPort?.postMessage(toWorkerResult(() => verifyStatusListSignature(fetched)));
  const answer = toWorkerResult(() => decodeStatusList(fetched, LIMITS.inflatedStatusBytes));
  if ('fault' in answer) return parentPort?.postMessage(answer);
  // Memory of their own, which the main thread takes over without a copy.
  const { bits } = answer.value;
  const bytes = new Uint8Array(bits.bytes);
  parentPort?.postMessage({ value: { ...answer.value, bits: { ...bits, bytes } } }, [bytes.buffer]);
});
