// Reads the files named in a command's arguments, and reports read failures as usage errors.
import { createReadStream } from 'node:fs';
import { isHttpUrl, getErrorMessage, toPrintable } from '../common/text.js';
import type { Certificate } from '../pki/certificate.js';
import { readCertificates } from '../pki/files.js';
import { UsageError } from './command.js';

const DEFAULT_MAX_INPUT_FILE_BYTES = 8 * 1024 * 1024;
const FILE_ERROR_MESSAGES: Record<string, string> = {
  ENOENT: 'no such file; give its path, or "-" to read standard input',
  EISDIR: 'it is a directory; name a file in it',
  EACCES: 'permission denied; run as a user who may read it',
};

export function toFileUsageError(file: string, cause: unknown): UsageError {
  const explanation = FILE_ERROR_MESSAGES[(cause as NodeJS.ErrnoException).code ?? ''] ?? getErrorMessage(cause);
  return new UsageError(`${toPrintable(file)}: ${explanation}`, { cause });
}

/**
 * Reads a file, or standard input if `file` is `-`. Reading stops soon after `maxBytes`, so the caller can detect
 * oversized input from the result's length.
 */
export async function readFileOrStdin(file: string, maxBytes = DEFAULT_MAX_INPUT_FILE_BYTES): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((length += chunk.length) > maxBytes) break;
    }
  } catch (cause) {
    // The user may have passed a credential instead of a file name. Do not echo the credential: it holds personal data.
    if (/^eyJ[\w-]+\.eyJ/.test(file)) {
      throw new UsageError('That is a JWT, not the name of a file. Save it in one, or pipe it in and give "-".');
    }
    if (isHttpUrl(file)) throw new UsageError('Save what is at this address in a file, and give its name.');
    throw toFileUsageError(file, cause);
  }
  return Buffer.concat(chunks);
}

export async function readTrustAnchorFile(file: string): Promise<Certificate[]> {
  const bytes = await readFileOrStdin(file);
  try {
    return readCertificates(bytes);
  } catch (cause) {
    throw new UsageError(`${toPrintable(file)}: ${getErrorMessage(cause)}`, { cause });
  }
}
