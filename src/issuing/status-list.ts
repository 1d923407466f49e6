import { deflateSync, gzipSync } from 'node:zlib';
import { epochSeconds } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { signJws } from '../jws/compact.js';
import type { IssuedCertificate } from './certificates.js';

export interface IssuerStatusListOptions {
  /** The URL at which the status list is published. */
  url: string;
  signer: IssuedCertificate;
  /** The list's format: W3C Bitstring Status List (the default), or IETF Token Status List. */
  format?: 'bitstring' | 'token';
  /** What a set bit means in a Bitstring Status List. A Token Status List has separate values for both purposes. */
  purpose?: 'revocation' | 'suspension';
  ttlSeconds?: number;
}

const ISSUED_STATUS_LIST_BYTES = 16_384;

/** A credential issuer's status list, which can be updated and signed. */
export class IssuerStatusList {
  readonly #options: IssuerStatusListOptions;
  readonly #statusBits = Buffer.alloc(ISSUED_STATUS_LIST_BYTES);

  constructor(options: IssuerStatusListOptions) {
    this.#options = options;
  }

  get contentType(): string {
    return this.#options.format === 'token' ? 'application/statuslist+jwt' : 'application/vc+jwt';
  }

  /**
   * Returns the claims by which a credential refers to entry `index` of this list, for `signMandate`'s `status` option.
   */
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

  /**
   * Sets the status of entry `index`, where 0 means valid. In a Bitstring Status List, 1 sets the bit. In a Token
   * Status List, 1 means revoked and 2 means suspended.
   */
  set(index: number, value = 1): void {
    const [offset, shift, mask] =
      this.#options.format === 'token' ? [index >> 2, (index % 4) * 2, 3] : [index >> 3, 7 - (index % 8), 1];
    this.#statusBits[offset] = (this.#statusBits.readUInt8(offset) & ~(mask << shift)) | ((value & mask) << shift);
  }

  /**
   * Signs the current content of the status list, and returns a compact JWS. `issuedAt`, in epoch milliseconds, becomes
   * the `iat` by which a verifier can tell an older copy from a newer copy. Without `issuedAt`, a Bitstring Status List
   * has no date, and a Token Status List is dated now.
   */
  sign({ issuedAt }: { issuedAt?: number } = {}): string {
    const { url, signer, format, purpose = 'revocation', ttlSeconds } = this.#options;
    const sign = (typ: string, payload: object): string =>
      signJws({ typ, x5c: signer.x5c }, payload, signer.privateKey);
    if (format === 'token') {
      const list = { bits: 2, lst: deflateSync(this.#statusBits).toString('base64url') };
      return sign('statuslist+jwt', {
        sub: url,
        iat: epochSeconds(issuedAt ?? Date.now()),
        ttl: ttlSeconds,
        status_list: list,
      });
    }
    return sign('vc+jwt', {
      '@context': ['https://www.w3.org/ns/credentials/v2'],
      id: url,
      iat: issuedAt === undefined ? undefined : epochSeconds(issuedAt),
      type: ['VerifiableCredential', 'BitstringStatusListCredential'],
      issuer: signer.subject.organizationIdentifier && `did:elsi:${signer.subject.organizationIdentifier}`,
      credentialSubject: {
        type: 'BitstringStatusList',
        statusPurpose: purpose,
        ttl: ttlSeconds === undefined ? undefined : ttlSeconds * 1000,
        encodedList: `u${gzipSync(this.#statusBits).toString('base64url')}`,
      },
    });
  }
}
