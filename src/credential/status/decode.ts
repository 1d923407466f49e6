// The CPU-heavy steps of reading a status list. They need only the fetched document, so a worker thread can run them.
import { sha256Base64url } from '../../common/secrets.js';
import { decodeText } from '../../common/text.js';
import { parseJws, parseJwsWithoutDecodingPayload } from '../../jws/compact.js';
import { getX5cCertificatePublicKey } from '../../pki/certificate.js';
import type { ExtractByKind, StatusSource } from '../dependencies/model.js';
import { verifyJadesSignature, type X5cChain } from '../jades.js';
import {
  readBitstringStatusList,
  readPlainStatusList,
  readTokenStatusList,
  type StatusListContent,
} from './formats.js';

export interface RawStatusListDocument extends Pick<ExtractByKind<StatusSource, 'list'>, 'format' | 'url'> {
  body: Uint8Array;
}

/** `content` is a digest of a status list's bits, which does not change when the same list is signed again. */
export type DecodedStatusList = StatusListContent & { content: string };

const STATUS_LIST_PARSERS_BY_FORMAT = { bitstring: readBitstringStatusList, token: readTokenStatusList };

/** Verifies a status list's signature and returns the signer's chain. The caller must still validate that chain. */
export const verifyStatusListSignature = ({ body }: RawStatusListDocument): X5cChain =>
  verifyJadesSignature(parseJwsWithoutDecodingPayload(decodeText(body).trim(), 'The answer'), {
    getCertificateKey: getX5cCertificatePublicKey,
  });

export function decodeStatusList(
  { format, url, body }: RawStatusListDocument,
  maxInflatedBytes: number,
): DecodedStatusList {
  const text = decodeText(body).trim();
  const list =
    format === 'plain'
      ? readPlainStatusList(text)
      : STATUS_LIST_PARSERS_BY_FORMAT[format](parseJws(text, 'The answer'), url, maxInflatedBytes);
  return { ...list, content: sha256Base64url(list.bits.bytes) };
}
