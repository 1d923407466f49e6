import { LIMITS } from '../common/limits.js';
import { orRefusal, Refusal } from '../common/refusal.js';
import { refusedBy } from '../credential/check-report.js';
import type { Verdict } from '../credential/verdict.js';
import { credentialVerifier } from '../credential/verifier.js';
import { EXIT, type InspectOptions } from './command.js';
import { readInput } from './input.js';
import { inspect, notesOn } from './trust-context.js';
import { credentialIn, type Pasted } from './extract-credential.js';
import { describeVerdict } from './verify-text.js';

// The largest presentation, in base64 and then in UTF-16.
const MOST_BYTES = 3 * LIMITS.presentationBodyBytes;

const PRESENTED =
  'The credential was taken out of a presentation, whose signature, nonce and audience were not checked.';

function pastedIn(bytes: Buffer): Pasted | Refusal {
  if (bytes.length > MOST_BYTES) return new Refusal('too_large', `The input is over ${MOST_BYTES / 1024} KB.`);
  return orRefusal(() => credentialIn(bytes));
}

function asJson(verdict: Verdict): object {
  const { valid, checks } = verdict;
  if (verdict.valid) return { valid, checks, mandate: verdict.mandate };
  return { valid, reason: verdict.reason, message: verdict.message, fix: verdict.fix, checks };
}

export async function run(file: string, options: InspectOptions): Promise<number> {
  const pasted = pastedIn(await readInput(file, MOST_BYTES));
  const { trust, ...services } = await inspect(options);
  const notes: string[] = [];
  let verdict: Verdict;
  if (pasted instanceof Refusal) {
    verdict = refusedBy(pasted, [{ name: 'input', result: 'failed', detail: pasted.message }]);
  } else {
    verdict = await credentialVerifier(trust, services).verify(pasted.credential);
    if (pasted.presented) notes.push(PRESENTED);
  }
  notes.push(...notesOn(trust));

  const text = options.json
    ? JSON.stringify({ ...asJson(verdict), notes: notes.length > 0 ? notes : undefined }, undefined, 2)
    : describeVerdict(verdict, notes);
  process.stdout.write(`${text}\n`);
  return verdict.valid ? EXIT.done : EXIT.refused;
}
