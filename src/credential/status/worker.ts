import { parentPort } from 'node:worker_threads';
import { LIMITS } from '../../common/limits.js';
import { answerOf } from '../../common/worker-queue.js';
import { readList, signerOfList } from './decode.js';
import type { Job } from './reader.js';

parentPort?.on('message', ({ step, fetched }: Job) => {
  if (step === 'signer') return parentPort?.postMessage(answerOf(() => signerOfList(fetched)));
  const answer = answerOf(() => readList(fetched, LIMITS.inflatedStatusBytes));
  if ('fault' in answer) return parentPort?.postMessage(answer);
  // Memory of their own, which the main thread takes over without a copy.
  const { bits } = answer.value;
  const bytes = new Uint8Array(bits.bytes);
  parentPort?.postMessage({ value: { ...answer.value, bits: { ...bits, bytes } } }, [bytes.buffer]);
});
