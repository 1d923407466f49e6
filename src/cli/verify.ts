// The `verify` command, which explains whether a credential is valid.
import { INPUT_LIMITS } from '../common/limits.js';
import { catchRefusal, Refusal } from '../common/refusal.js';
import { toRefusedVerdict } from '../credential/check-report.js';
import type { Verdict } from '../credential/verdict.js';
import { createCredentialVerifier } from '../credential/verifier.js';
import { EXIT_CODES, type SharedTrustCliOptions } from './command.js';
import { readFileOrStdin } from './input.js';
import { loadCliTrustContext, buildNoteIfNothingTrusted } from './trust-context.js';
import { extractPastedCredential, type ExtractedCredential } from './extract-credential.js';
import { formatCredentialReport } from './verify-text.js';

// Large enough for a presentation of the maximum size that was base64-encoded and then saved as UTF-16.
const MAX_CREDENTIAL_FILE_BYTES = 3 * INPUT_LIMITS.presentationBodyBytes;

const UNCHECKED_PRESENTATION_NOTE =
  'The credential was taken out of a presentation, whose signature, nonce and audience were not checked.';

function extractCredentialOrRefusal(bytes: Buffer): ExtractedCredential | Refusal {
  if (bytes.length > MAX_CREDENTIAL_FILE_BYTES) {
    return new Refusal('too_large', `The input is over ${MAX_CREDENTIAL_FILE_BYTES / 1024} KB.`);
  }
  return catchRefusal(() => extractPastedCredential(bytes));
}

function toJsonVerdict(verdict: Verdict): object {
  const { valid, checks } = verdict;
  if (verdict.valid) return { valid, checks, mandate: verdict.mandate };
  return { valid, reason: verdict.reason, message: verdict.message, fix: verdict.fix, checks };
}

export async function run(file: string, options: SharedTrustCliOptions): Promise<number> {
  const extracted = extractCredentialOrRefusal(await readFileOrStdin(file, MAX_CREDENTIAL_FILE_BYTES));
  const { trust, ...services } = await loadCliTrustContext(options);
  const notes: string[] = [];
  let verdict: Verdict;
  if (extracted instanceof Refusal) {
    verdict = toRefusedVerdict(extracted, [{ name: 'input', result: 'failed', detail: extracted.message }]);
  } else {
    verdict = await createCredentialVerifier(trust, services).verify(extracted.credential);
    if (extracted.fromPresentation) notes.push(UNCHECKED_PRESENTATION_NOTE);
  }
  notes.push(...buildNoteIfNothingTrusted(trust));

  const text = options.json
    ? JSON.stringify({ ...toJsonVerdict(verdict), notes: notes.length > 0 ? notes : undefined }, undefined, 2)
    : formatCredentialReport(verdict, notes);
  process.stdout.write(`${text}\n`);
  return verdict.valid ? EXIT_CODES.done : EXIT_CODES.refused;
}
