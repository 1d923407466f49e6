import { open, readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { GatewayError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { getErrorMessage } from '../../common/text.js';
import type { Outbound } from '../../http/outbound.js';
import { EU_TERRITORY, type TrustedListPointer } from './model.js';

/** Fetches unverified trusted list files. Each method rejects with a transient error if the file is unavailable. */
export interface TrustedListFetcher {
  fetchListOfLists(): Promise<Buffer>;
  fetchPivot(url: string): Promise<Buffer>;
  fetchNationalList(pointer: TrustedListPointer): Promise<Buffer>;
}

const DOWNLOAD_TIMEOUT_MS = 60_000;
const FILE_HEAD_BYTES = 128 * 1024;

const listUnavailableError = (message: string, options?: ErrorOptions): GatewayError =>
  new GatewayError(message, { ...options, reason: 'trusted_list_unavailable', transient: true });

const getUrlFileName = (url: string): string => url.slice(url.lastIndexOf('/') + 1);

export function createNetworkListFetcher(lotlUrl: string, outbound: Outbound): TrustedListFetcher {
  const { origin } = new URL(lotlUrl);
  const isLotlOrigin = (url: string): boolean => URL.canParse(url) && new URL(url).origin === origin;

  async function download(url: string): Promise<Buffer> {
    try {
      const limits = { maxBytes: LIMITS.trustedListBytes, timeoutMs: DOWNLOAD_TIMEOUT_MS };
      return (await outbound({ url, purpose: 'trusted-list', configured: isLotlOrigin(url), ...limits })).body;
    } catch (cause) {
      throw listUnavailableError(`${url} could not be fetched: ${getErrorMessage(cause)}`, { cause });
    }
  }

  return {
    fetchListOfLists: () => download(lotlUrl),
    // A pivot's URL comes from a list whose signer is not trusted yet, so pivots are fetched only from the origin of
    // the list of trusted lists.
    fetchPivot: (url) => download(isLotlOrigin(url) ? url : new URL(`./${getUrlFileName(url)}`, lotlUrl).href),
    fetchNationalList: ({ url }) => download(url),
  };
}

interface ListFile {
  path: string;
  territory: string;
  sequence: number;
}

async function readFileWithSizeLimit(path: string): Promise<Buffer> {
  try {
    if ((await stat(path)).size > LIMITS.trustedListBytes) throw new Error('it is too large');
    return await readFile(path);
  } catch (cause) {
    throw listUnavailableError(`${path} could not be read: ${getErrorMessage(cause)}`, { cause });
  }
}

/**
 * Returns the text of the first XML element with this name, without parsing or verifying the file. The result only
 * selects which file to read, and the signature is verified later.
 */
function peekElementText(bytes: Buffer, element: string): string | undefined {
  const start = bytes.indexOf(element);
  return start === -1 ? undefined : />\s*(\w+)/.exec(bytes.toString('latin1', start, start + 200))?.[1];
}

/** Reads the start of a trusted list file, which is enough to include the SchemeInformation element. */
async function readFileHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(FILE_HEAD_BYTES), 0, FILE_HEAD_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function scanListDirectory(directory: string): Promise<ListFile[]> {
  const names = await readdir(directory).catch((cause: unknown) => {
    throw listUnavailableError(`${directory} could not be read: ${getErrorMessage(cause)}`, { cause });
  });
  const candidates: ListFile[] = [];
  for (const name of names.filter((fileName) => /\.xml$/i.test(fileName)).sort()) {
    const path = join(directory, name);
    const bytes = await readFileHead(path).catch(() => Buffer.alloc(0));
    candidates.push({
      path,
      // If a damaged file has no readable territory, use its file name, so that the error is reported for the right
      // country.
      territory: peekElementText(bytes, 'SchemeTerritory') ?? name.slice(0, -'.xml'.length).toUpperCase(),
      sequence: Number(peekElementText(bytes, 'TSLSequenceNumber')) || 0,
    });
  }
  return candidates.sort((a, b) => b.sequence - a.sequence);
}

/**
 * Reads trusted lists from the *.xml files in a directory, whatever their names. The directory is scanned once, on
 * first use. For each territory, the file with the highest sequence number is used.
 */
export function createDirectoryListFetcher(directory: string): TrustedListFetcher {
  let candidates: Promise<ListFile[]> | undefined;

  async function readMatchingFile(description: string, matches: (candidate: ListFile) => boolean): Promise<Buffer> {
    const found = (await (candidates ??= scanListDirectory(directory))).find(matches);
    if (!found) throw listUnavailableError(`${directory} does not hold ${description}`);
    return readFileWithSizeLimit(found.path);
  }

  return {
    fetchListOfLists: () => readMatchingFile('the list of lists', ({ territory }) => territory === EU_TERRITORY),
    fetchPivot(url) {
      const name = getUrlFileName(url);
      const number = Number(/(\d+)\.xml$/i.exec(name)?.[1]);
      return readMatchingFile(
        name,
        ({ path, territory, sequence }) =>
          territory === EU_TERRITORY && (path === join(directory, name) || sequence === number),
      );
    },
    fetchNationalList: (pointer) => readMatchingFile('it', ({ territory }) => territory === pointer.territory),
  };
}
