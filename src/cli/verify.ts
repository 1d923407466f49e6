// The `verify` command, which explains whether a credential is valid.
import { LIMITS } from '../common/limits.js';
import { catchRefusal, Refusal } from '../common/refusal.js';
import { toRefusedVerdict } from '../credential/check-report.js';
import type { Verdict } from '../credential/verdict.js';
import { createCredentialVerifier } from '../credential/verifier.js';
import { EXIT_CODES, type TrustCommandOptions } from './command.js';
import { readInput } from './input.js';
import { loadTrustContext, buildTrustNotes } from './trust-context.js';
import { extractCredential, type ExtractedCredential } from './extract-credential.js';
import { describeVerdict } from './verify-text.js';

// Large enough for a presentation of the maximum size that was base64-encoded and then saved as UTF-16.
const MAX_INPUT_BYTES = 3 * LIMITS.presentationBodyBytes;

const FROM_PRESENTATION_NOTE =
  'The credential was taken out of a presentation, whose signature, nonce and audience were not checked.';

function tryExtractCredential(bytes: Buffer): ExtractedCredential | Refusal {
  if (bytes.length > MAX_INPUT_BYTES) {
    return new Refusal('too_large', `The input is over ${MAX_INPUT_BYTES / 1024} KB.`);
  }
  return catchRefusal(() => extractCredential(bytes));
}

function toJsonVerdict(verdict: Verdict): object {
  const { valid, checks } = verdict;
  if (verdict.valid) return { valid, checks, mandate: verdict.mandate };
  return { valid, reason: verdict.reason, message: verdict.message, fix: verdict.fix, checks };
}

export async function run(file: string, options: TrustCommandOptions): Promise<number> {
  const extracted = tryExtractCredential(await readInput(file, MAX_INPUT_BYTES));
  const { trust, ...services } = await loadTrustContext(options);
  const notes: string[] = [];
  let verdict: Verdict;
  if (extracted instanceof Refusal) {
    verdict = toRefusedVerdict(extracted, [{ name: 'input', result: 'failed', detail: extracted.message }]);
  } else {
    verdict = await createCredentialVerifier(trust, services).verify(extracted.credential);
    if (extracted.fromPresentation) notes.push(FROM_PRESENTATION_NOTE);
  }
  notes.push(...buildTrustNotes(trust));

  const text = options.json
    ? JSON.stringify({ ...toJsonVerdict(verdict), notes: notes.length > 0 ? notes : undefined }, undefined, 2)
    : describeVerdict(verdict, notes);
  process.stdout.write(`${text}\n`);
  return verdict.valid ? EXIT_CODES.done : EXIT_CODES.refused;
}
