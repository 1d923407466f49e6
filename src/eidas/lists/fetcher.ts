import { open, readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { LIMITS } from '../../common/limits.js';
import { messageOf } from '../../common/text.js';
import type { Outbound } from '../../http/outbound.js';
import { EU, ListUnavailable, type Pointer } from './model.js';

/** Where lists come from. Nothing that it gives is trusted yet. Each method rejects with `ListUnavailable`. */
export interface ListSource {
  listOfLists(): Promise<Buffer>;
  pivot(url: string): Promise<Buffer>;
  national(pointer: Pointer): Promise<Buffer>;
}

const TIMEOUT_MS = 60_000;
const HEAD_BYTES = 128 * 1024;

const fileNameOf = (url: string): string => url.slice(url.lastIndexOf('/') + 1);

export function networkSource(lotlUrl: string, outbound: Outbound): ListSource {
  const { origin } = new URL(lotlUrl);
  const isBeside = (url: string): boolean => URL.canParse(url) && new URL(url).origin === origin;

  async function download(url: string): Promise<Buffer> {
    try {
      const limits = { maxBytes: LIMITS.trustedListBytes, timeoutMs: TIMEOUT_MS };
      return (await outbound({ url, purpose: 'trusted-list', configured: isBeside(url), ...limits })).body;
    } catch (cause) {
      throw new ListUnavailable(`${url} could not be fetched: ${messageOf(cause)}`, { cause });
    }
  }

  return {
    listOfLists: () => download(lotlUrl),
    // A pivot's address comes from a list whose signer is not trusted yet, so it may not lead to another server.
    pivot: (url) => download(isBeside(url) ? url : new URL(`./${fileNameOf(url)}`, lotlUrl).href),
    national: ({ url }) => download(url),
  };
}

interface Candidate {
  path: string;
  territory: string;
  sequence: number;
}

async function readBounded(path: string): Promise<Buffer> {
  try {
    if ((await stat(path)).size > LIMITS.trustedListBytes) throw new Error('it is too large');
    return await readFile(path);
  } catch (cause) {
    throw new ListUnavailable(`${path} could not be read: ${messageOf(cause)}`, { cause });
  }
}

/** What a file claims in the first element of a name. It only sorts the files; the signed content is checked later. */
function claimIn(bytes: Buffer, element: string): string | undefined {
  const start = bytes.indexOf(element);
  return start === -1 ? undefined : />\s*(\w+)/.exec(bytes.toString('latin1', start, start + 200))?.[1];
}

/** Enough of a file to hold its scheme's information, which comes first. */
async function readHead(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function survey(directory: string): Promise<Candidate[]> {
  const names = await readdir(directory).catch((cause: unknown) => {
    throw new ListUnavailable(`${directory} could not be read: ${messageOf(cause)}`, { cause });
  });
  const candidates: Candidate[] = [];
  for (const name of names.filter((each) => /\.xml$/i.test(each)).sort()) {
    const path = join(directory, name);
    const bytes = await readHead(path).catch(() => Buffer.alloc(0));
    candidates.push({
      path,
      // A file too broken to say whose it is goes by its name, so that its fault is shown beside its country.
      territory: claimIn(bytes, 'SchemeTerritory') ?? name.slice(0, -'.xml'.length).toUpperCase(),
      sequence: Number(claimIn(bytes, 'TSLSequenceNumber')) || 0,
    });
  }
  return candidates.sort((a, b) => b.sequence - a.sequence);
}

/** The *.xml files of a directory under any names, as they are at the first call. The highest sequence number counts. */
export function directorySource(directory: string): ListSource {
  let candidates: Promise<Candidate[]> | undefined;

  async function find(what: string, fits: (candidate: Candidate) => boolean): Promise<Buffer> {
    const found = (await (candidates ??= survey(directory))).find(fits);
    if (!found) throw new ListUnavailable(`${directory} does not hold ${what}`);
    return readBounded(found.path);
  }

  return {
    listOfLists: () => find('the list of lists', ({ territory }) => territory === EU),
    pivot(url) {
      const name = fileNameOf(url);
      const number = Number(/(\d+)\.xml$/i.exec(name)?.[1]);
      return find(
        name,
        ({ path, territory, sequence }) => territory === EU && (path === join(directory, name) || sequence === number),
      );
    },
    national: (pointer) => find('it', ({ territory }) => territory === pointer.territory),
  };
}
