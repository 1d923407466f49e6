import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf, printable } from '../common/text.js';
import { loadSealingKeys, loadTimestampRoots } from '../config/receipts.js';
import { keyOfDid } from '../did/index.js';
import type { Language } from '../pages/language.js';
import { judgeReceipt, type Checker } from '../receipt/check.js';
import { MAX_RECEIPT_BYTES } from '../receipt/format.js';
import type { ReceiptVerdict } from '../receipt/verdict.js';
import { EXIT, UsageError, type InspectOptions } from './command.js';
import { fileFault, readAnchors, readInput } from './input.js';
import { inspect, notesOn } from './trust-context.js';
import { describeReceipt, WORTH } from './receipt-text.js';

interface Options extends InspectOptions {
  sealedBy?: string[];
  timestampRoot?: string[];
  document?: string[];
  operator?: string;
  html?: string;
  lang?: Language;
}

function sealersOf({ sealedBy = [], config }: Options): string[] {
  for (const did of sealedBy) {
    try {
      keyOfDid(did);
    } catch (cause) {
      throw new UsageError(printable(`--sealed-by: ${messageOf(cause)}`), { cause });
    }
  }
  return config === undefined ? sealedBy : [...sealedBy, ...loadSealingKeys(config, { needed: sealedBy.length === 0 })];
}

async function rootsOf({ timestampRoot = [], config }: Options): Promise<Checker['timestampRoots']> {
  const given = await Promise.all(timestampRoot.map(readAnchors));
  return [...given.flat(), ...(config === undefined ? [] : loadTimestampRoots(config))];
}

async function hashed(name: string): Promise<Checker['documents'][number]> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(name), hash).catch((cause: unknown) => Promise.reject(fileFault(name, cause)));
  return { name, sha256: hash.digest('hex') };
}

async function writePage(file: string, verdict: ReceiptVerdict, language: Language | undefined): Promise<void> {
  const { receiptPage } = await import('../pages/receipt.js');
  await writeFile(file, receiptPage(verdict, language)).catch((cause: unknown) =>
    Promise.reject(fileFault(file, cause)),
  );
}

export async function run(file: string, options: Options): Promise<number> {
  const { html, document = [] } = options;
  if (html !== undefined && [file, ...document].some((input) => resolve(input) === resolve(html))) {
    throw new UsageError('--html names a file that is being checked, and would overwrite it.');
  }
  const receipt = await readInput(file, MAX_RECEIPT_BYTES);
  const own = {
    sealedBy: sealersOf(options),
    timestampRoots: await rootsOf(options),
    documents: await Promise.all(document.map(hashed)),
    operator: options.operator,
  };
  const { trust, signers } = await inspect(options);
  const verdict = await judgeReceipt(receipt, { ...own, trust, signers });

  const notes = [...(verdict.valid ? [WORTH] : []), ...notesOn(trust)];
  if (html !== undefined) await writePage(html, verdict, options.lang);
  const text = options.json ? JSON.stringify({ ...verdict, notes }, undefined, 2) : describeReceipt(verdict, notes);
  process.stdout.write(`${text}\n`);
  return verdict.valid ? EXIT.done : EXIT.refused;
}
