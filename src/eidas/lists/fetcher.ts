import { open, readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { GatewayError } from '../../common/errors.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { getErrorMessage } from '../../common/text.js';
import type { OutboundFetch } from '../../http/outbound.js';
import { EU_TERRITORY, type TrustedListPointer } from './model.js';

/** Fetches unverified trusted list files. Each method rejects with a transient error if the file is unavailable. */
export interface TrustedListFetcher {
  fetchListOfLists(): Promise<Buffer>;
  fetchPivot(url: string): Promise<Buffer>;
  fetchNationalList(pointer: TrustedListPointer): Promise<Buffer>;
}

const TRUSTED_LIST_DOWNLOAD_TIMEOUT_MS = 60_000;
const TRUSTED_LIST_HEAD_BYTES = 128 * 1024;

const trustedListUnavailableError = (message: string, options?: ErrorOptions): GatewayError =>
  new GatewayError(message, { ...options, reason: 'trusted_list_unavailable', transient: true });

const getUrlFileName = (url: string): string => url.slice(url.lastIndexOf('/') + 1);

export function createHttpTrustedListFetcher(lotlUrl: string, outbound: OutboundFetch): TrustedListFetcher {
  const { origin } = new URL(lotlUrl);
  const isLotlOrigin = (url: string): boolean => URL.canParse(url) && new URL(url).origin === origin;

  async function download(url: string): Promise<Buffer> {
    try {
      const limits = { maxBytes: INPUT_LIMITS.trustedListBytes, timeoutMs: TRUSTED_LIST_DOWNLOAD_TIMEOUT_MS };
      return (await outbound({ url, purpose: 'trusted-list', configured: isLotlOrigin(url), ...limits })).body;
    } catch (cause) {
      throw trustedListUnavailableError(`${url} could not be fetched: ${getErrorMessage(cause)}`, { cause });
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

interface TrustedListFileInfo {
  path: string;
  territory: string;
  sequence: number;
}

async function readTrustedListFile(path: string): Promise<Buffer> {
  try {
    if ((await stat(path)).size > INPUT_LIMITS.trustedListBytes) throw new Error('it is too large');
    return await readFile(path);
  } catch (cause) {
    throw trustedListUnavailableError(`${path} could not be read: ${getErrorMessage(cause)}`, { cause });
  }
}

/**
 * Returns the text of the first XML element with this name, without parsing or verifying the file. The result only
 * selects which file to read, and the signature is verified later.
 */
function peekXmlElementFirstWord(bytes: Buffer, element: string): string | undefined {
  const start = bytes.indexOf(element);
  return start === -1 ? undefined : />\s*(\w+)/.exec(bytes.toString('latin1', start, start + 200))?.[1];
}

/** Reads the start of a trusted list file, which is enough to include the SchemeInformation element. */
async function readFileHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(
      Buffer.allocUnsafe(TRUSTED_LIST_HEAD_BYTES),
      0,
      TRUSTED_LIST_HEAD_BYTES,
      0,
    );
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function scanTrustedListDirectory(directory: string): Promise<TrustedListFileInfo[]> {
  const names = await readdir(directory).catch((cause: unknown) => {
    throw trustedListUnavailableError(`${directory} could not be read: ${getErrorMessage(cause)}`, { cause });
  });
  const candidates: TrustedListFileInfo[] = [];
  for (const name of names.filter((fileName) => /\.xml$/i.test(fileName)).sort()) {
    const path = join(directory, name);
    const bytes = await readFileHead(path).catch(() => Buffer.alloc(0));
    candidates.push({
      path,
      // If a damaged file has no readable territory, use its file name, so that the error is reported for the right
      // country.
      territory: peekXmlElementFirstWord(bytes, 'SchemeTerritory') ?? name.slice(0, -'.xml'.length).toUpperCase(),
      sequence: Number(peekXmlElementFirstWord(bytes, 'TSLSequenceNumber')) || 0,
    });
  }
  return candidates.sort((a, b) => b.sequence - a.sequence);
}

/**
 * Reads trusted lists from the *.xml files in a directory, whatever their names. The directory is scanned once, on
 * first use. For each territory, the file with the highest sequence number is used.
 */
export function createFileTrustedListFetcher(directory: string): TrustedListFetcher {
  let candidates: Promise<TrustedListFileInfo[]> | undefined;

  async function readMatchingFile(
    description: string,
    matches: (candidate: TrustedListFileInfo) => boolean,
  ): Promise<Buffer> {
    const found = (await (candidates ??= scanTrustedListDirectory(directory))).find(matches);
    if (!found) throw trustedListUnavailableError(`${directory} does not hold ${description}`);
    return readTrustedListFile(found.path);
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
