// The `receipt` command, which verifies a saved receipt of a login or an approval.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { getErrorMessage, toPrintable } from '../common/text.js';
import { loadReceiptSignerDids, loadTimestampRoots } from '../config/receipts.js';
import { resolveDidToKey } from '../did/index.js';
import type { Language } from '../pages/language.js';
import { verifyReceipt, type ReceiptCheckContext } from '../receipt/check.js';
import { MAX_RECEIPT_BYTES } from '../receipt/format.js';
import type { ReceiptVerdict } from '../receipt/verdict.js';
import { EXIT_CODES, UsageError, type SharedTrustCliOptions } from './command.js';
import { toFileUsageError, readTrustAnchorFile, readFileOrStdin } from './input.js';
import { loadCliTrustContext, buildNoteIfNothingTrusted } from './trust-context.js';
import { formatReceiptReport, RECEIPT_DISCLAIMER } from './receipt-text.js';

interface ReceiptCommandOptions extends SharedTrustCliOptions {
  sealedBy?: string[];
  timestampRoot?: string[];
  document?: string[];
  operator?: string;
  html?: string;
  lang?: Language;
}

function readTrustedReceiptSignerDids({ sealedBy = [], config }: ReceiptCommandOptions): string[] {
  for (const did of sealedBy) {
    try {
      resolveDidToKey(did);
    } catch (cause) {
      throw new UsageError(toPrintable(`--sealed-by: ${getErrorMessage(cause)}`), { cause });
    }
  }
  return config === undefined
    ? sealedBy
    : [...sealedBy, ...loadReceiptSignerDids(config, { needed: sealedBy.length === 0 })];
}

async function readTimestampRoots({
  timestampRoot = [],
  config,
}: ReceiptCommandOptions): Promise<ReceiptCheckContext['timestampRoots']> {
  const rootsFromFlags = await Promise.all(timestampRoot.map(readTrustAnchorFile));
  return [...rootsFromFlags.flat(), ...(config === undefined ? [] : loadTimestampRoots(config))];
}

async function hashDocumentFile(name: string): Promise<ReceiptCheckContext['documents'][number]> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(name), hash).catch((cause: unknown) => Promise.reject(toFileUsageError(name, cause)));
  return { name, sha256: hash.digest('hex') };
}

async function writeReceiptHtmlFile(
  file: string,
  verdict: ReceiptVerdict,
  language: Language | undefined,
): Promise<void> {
  const { receiptPage } = await import('../pages/receipt.js');
  await writeFile(file, receiptPage(verdict, language)).catch((cause: unknown) =>
    Promise.reject(toFileUsageError(file, cause)),
  );
}

export async function run(file: string, options: ReceiptCommandOptions): Promise<number> {
  const { html, document = [] } = options;
  if (html !== undefined && [file, ...document].some((input) => resolve(input) === resolve(html))) {
    throw new UsageError('--html names a file that is being checked, and would overwrite it.');
  }
  const receipt = await readFileOrStdin(file, MAX_RECEIPT_BYTES);
  const checkOptions = {
    sealedBy: readTrustedReceiptSignerDids(options),
    timestampRoots: await readTimestampRoots(options),
    documents: await Promise.all(document.map(hashDocumentFile)),
    operator: options.operator,
  };
  const { trust, signers } = await loadCliTrustContext(options);
  const verdict = await verifyReceipt(receipt, { ...checkOptions, trust, signers });

  const notes = [...(verdict.valid ? [RECEIPT_DISCLAIMER] : []), ...buildNoteIfNothingTrusted(trust)];
  if (html !== undefined) await writeReceiptHtmlFile(html, verdict, options.lang);
  const text = options.json ? JSON.stringify({ ...verdict, notes }, undefined, 2) : formatReceiptReport(verdict, notes);
  process.stdout.write(`${text}\n`);
  return verdict.valid ? EXIT_CODES.done : EXIT_CODES.refused;
}
