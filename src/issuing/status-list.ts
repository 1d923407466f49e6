import { deflateSync, gzipSync } from 'node:zlib';
import { epochSeconds } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { signJws } from '../jws/compact.js';
import type { IssuedCertificate } from './certificates.js';

export interface StatusListOptions {
  /** Where the list is served. */
  url: string;
  signer: IssuedCertificate;
  /** W3C Bitstring Status List (the default), or IETF Token Status List. */
  format?: 'bitstring' | 'token';
  /** What a set bit means in a W3C list. An IETF list has a value for each. */
  purpose?: 'revocation' | 'suspension';
  ttlSeconds?: number;
}

const LIST_BYTES = 16_384;

/** An issuer's status list, for the sandbox and for tests. */
export class StatusList {
  readonly #options: StatusListOptions;
  readonly #bytes = Buffer.alloc(LIST_BYTES);

  constructor(options: StatusListOptions) {
    this.#options = options;
  }

  get contentType(): string {
    return this.#options.format === 'token' ? 'application/statuslist+jwt' : 'application/vc+jwt';
  }

  /** The claims by which a credential points at entry `index`: the `status` of `issueMandate`. */
  entry(index: number): JsonObject {
    const { url, format, purpose = 'revocation' } = this.#options;
    if (format === 'token') return { status: { status_list: { uri: url, idx: index } } };
    return {
      credentialStatus: {
        id: `${url}#${index}`,
        type: 'BitstringStatusListEntry',
        statusPurpose: purpose,
        statusListIndex: String(index),
        statusListCredential: url,
      },
    };
  }

  /** 0 is valid and 1 is set. In an IETF list, 1 is revoked and 2 is suspended. */
  set(index: number, value = 1): void {
    const [offset, shift, mask] =
      this.#options.format === 'token' ? [index >> 2, (index % 4) * 2, 3] : [index >> 3, 7 - (index % 8), 1];
    this.#bytes[offset] = (this.#bytes.readUInt8(offset) & ~(mask << shift)) | ((value & mask) << shift);
  }

  /** The list as it stands, as a compact JWS. */
  sign(): string {
    const { url, signer, format, purpose = 'revocation', ttlSeconds } = this.#options;
    const sign = (typ: string, payload: object): string =>
      signJws({ typ, x5c: signer.x5c }, payload, signer.privateKey);
    if (format === 'token') {
      const list = { bits: 2, lst: deflateSync(this.#bytes).toString('base64url') };
      return sign('statuslist+jwt', { sub: url, iat: epochSeconds(Date.now()), ttl: ttlSeconds, status_list: list });
    }
    return sign('vc+jwt', {
      '@context': ['https://www.w3.org/ns/credentials/v2'],
      id: url,
      type: ['VerifiableCredential', 'BitstringStatusListCredential'],
      issuer: signer.subject.organizationIdentifier && `did:elsi:${signer.subject.organizationIdentifier}`,
      credentialSubject: {
        type: 'BitstringStatusList',
        statusPurpose: purpose,
        ttl: ttlSeconds === undefined ? undefined : ttlSeconds * 1000,
        encodedList: `u${gzipSync(this.#bytes).toString('base64url')}`,
      },
    });
  }
}
