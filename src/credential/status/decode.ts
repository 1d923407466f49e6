// The costly steps from a fetched status list to its bits. They need only the document, so a worker can take them.
import { digest } from '../../common/secrets.js';
import { decodeText } from '../../common/text.js';
import { parseJws, parseSigned } from '../../jws/compact.js';
import { publicKeyOf } from '../../pki/certificate.js';
import type { OfKind, Source } from '../dependencies/model.js';
import { checkJades, type Chain } from '../jades.js';
import { readBitstringList, readPlainList, readTokenList, type List } from './formats.js';

export interface Fetched extends Pick<OfKind<Source, 'list'>, 'format' | 'url'> {
  body: Uint8Array;
}

/** `content` is a digest of the list's bytes, which stays when a list is only signed anew. */
export type ReadList = List & { content: string };

const FORMATS = { bitstring: readBitstringList, token: readTokenList };

/** Checks the signature. Whether its certificate is trusted is still open. */
export const signerOfList = ({ body }: Fetched): Chain =>
  checkJades(parseSigned(decodeText(body).trim(), 'The answer'), { publicKeyOf });

export function readList({ format, url, body }: Fetched, maxInflated: number): ReadList {
  const text = decodeText(body).trim();
  const list =
    format === 'plain' ? readPlainList(text) : FORMATS[format](parseJws(text, 'The answer'), url, maxInflated);
  return { ...list, content: digest(list.bits.bytes) };
}
