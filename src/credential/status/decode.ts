// The costly steps from a fetched status list to its bits. They need only the document, so a worker can take them.
import { sha256Base64url } from '../../common/secrets.js';
import { decodeText } from '../../common/text.js';
import { parseJws, parseJwsHeader } from '../../jws/compact.js';
import { getCertificateKey } from '../../pki/certificate.js';
import type { OfKind, StatusSource } from '../dependencies/model.js';
import { verifyJadesSignature, type X5cChain } from '../jades.js';
import {
  readBitstringStatusList,
  readPlainStatusList,
  readTokenStatusList,
  type StatusListContent,
} from './formats.js';

export interface FetchedStatusList extends Pick<OfKind<StatusSource, 'list'>, 'format' | 'url'> {
  body: Uint8Array;
}

/** `content` is a digest of the list's bytes, which stays when a list is only signed anew. */
export type DecodedStatusList = StatusListContent & { content: string };

const READERS_BY_FORMAT = { bitstring: readBitstringStatusList, token: readTokenStatusList };

/** Checks the signature. Whether its certificate is trusted is still open. */
export const verifyStatusListSignature = ({ body }: FetchedStatusList): X5cChain =>
  verifyJadesSignature(parseJwsHeader(decodeText(body).trim(), 'The answer'), { getCertificateKey });

export function decodeStatusList({ format, url, body }: FetchedStatusList, maxInflated: number): DecodedStatusList {
  const text = decodeText(body).trim();
  const list =
    format === 'plain'
      ? readPlainStatusList(text)
      : READERS_BY_FORMAT[format](parseJws(text, 'The answer'), url, maxInflated);
  return { ...list, content: sha256Base64url(list.bits.bytes) };
}
