// OpenID4VCI 1.0 with a pre-authorized code: the way from the sandbox into a real wallet.
import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { isObject, listOf, type JsonObject } from '../../common/json.js';
import { randomToken } from '../../common/secrets.js';
import type { CredentialFormat } from '../../credential/verdict.js';
import { keyOfDid } from '../../did/index.js';
import { OAuthError } from '../../http/oauth-error.js';
import { bodyOf, formOf, parseParameters, text } from '../../http/parameters.js';
import { objectIn } from '../http-client.js';
import type { Credentials } from '../credentials.js';
import type { MandateOptions } from '../../issuing/credentials.js';
import type { Member } from '../users.js';
import { configurationId, CONFIGURATIONS, PRE_AUTHORIZED } from './metadata.js';
import { provenKey, type ProvenKey } from '../../issuing/openid4vci/proof.js';

export const OFFER_MINUTES = 10;

interface Grant {
  member: Member;
  format: CredentialFormat;
  /** The wallet asked with `authorization_details`, so it names the credential by an identifier (§8.2). */
  byIdentifier?: boolean;
}

const tokenFields = z.object({
  'pre-authorized_code': text(),
  tx_code: z.never('is not expected').optional(),
  authorization_details: text().optional(),
});

const idOf = ({ member, format }: Grant): string => configurationId(member.kind, format);

/** RFC 9396 §5. */
function checkDetails(json: string, offered: string): void {
  const details = listOf(objectIn(`{"list":${json}}`).list);
  const isOffered = (entry: unknown): boolean =>
    isObject(entry) && entry.type === 'openid_credential' && entry.credential_configuration_id === offered;
  if (details.length === 0 || !details.every(isOffered)) {
    throw new OAuthError('invalid_authorization_details', `The offer is for ${offered} alone.`);
  }
}

function checkAsked(request: JsonObject, grant: Grant): void {
  const [name, other] = grant.byIdentifier
    ? ['credential_identifier', 'credential_configuration_id']
    : ['credential_configuration_id', 'credential_identifier'];
  const asked = request[name];
  if (typeof asked !== 'string' || other in request) {
    throw new OAuthError('invalid_credential_request', `The request must be JSON with ${name}, and without ${other}.`);
  }
  if ('credential_response_encryption' in request) {
    throw new OAuthError('invalid_encryption_parameters', 'This issuer does not encrypt its answers.');
  }
  if (asked === idOf(grant)) return;
  const description = `The offer is for ${idOf(grant)}.`;
  if (grant.byIdentifier) throw new OAuthError('unknown_credential_identifier', description);
  if (!Object.hasOwn(CONFIGURATIONS, asked)) throw new OAuthError('unknown_credential_configuration', description);
  const headers = { 'WWW-Authenticate': 'Bearer error="insufficient_scope"' };
  throw new OAuthError('insufficient_scope', description, { status: 403, headers });
}

/** Wallets look for their key where their format's own standard puts it, and not in the mandate. */
function boundTo({ did, kid }: ProvenKey, { member, format }: Grant): Partial<MandateOptions> {
  if (member.case === 'borrowed') return {};
  if (format === 'jwt_vc_json') {
    return { holder: { did }, claims: { sub: did }, vc: { credentialSubject: { id: did } } };
  }
  return kid
    ? { holder: { did }, claims: { cnf: { kid } } }
    : { holder: { did, jwk: keyOfDid(did).export({ format: 'jwk' }) } };
}

export class Issuance {
  /** The Credential Issuer Identifier. */
  readonly issuer: string;
  readonly #credentials: Credentials;
  readonly #codes = new LRUCache<string, Grant>({ max: 1000, ttl: OFFER_MINUTES * 60_000 });
  readonly #tokens = new LRUCache<string, Grant>({ max: 1000, ttl: OFFER_MINUTES * 60_000 });
  readonly #nonces = new LRUCache<string, true>({ max: 10_000, ttl: OFFER_MINUTES * 60_000 });

  constructor(issuer: string, credentials: Credentials) {
    this.issuer = issuer;
    this.#credentials = credentials;
  }

  /** A link that works once (§4.1). */
  offer(member: Member, format: CredentialFormat): string {
    const code = randomToken();
    this.#codes.set(code, { member, format });
    const offer = {
      credential_issuer: this.issuer,
      credential_configuration_ids: [configurationId(member.kind, format)],
      grants: { [PRE_AUTHORIZED]: { 'pre-authorized_code': code } },
    };
    return `openid-credential-offer://?credential_offer=${encodeURIComponent(JSON.stringify(offer))}`;
  }

  /** §6. */
  token(req: IncomingMessage): object {
    const form = formOf(req);
    if (parseParameters(z.object({ grant_type: text() }), form).grant_type !== PRE_AUTHORIZED) {
      throw new OAuthError('unsupported_grant_type', `grant_type must be ${PRE_AUTHORIZED}.`);
    }
    const { 'pre-authorized_code': code, authorization_details: details } = parseParameters(tokenFields, form);
    const grant = this.#codes.get(code);
    if (!grant) throw new OAuthError('invalid_grant', 'The offer has expired or has been used. Make another.');
    const id = idOf(grant);
    if (details !== undefined) checkDetails(details, id);
    this.#codes.delete(code);

    const token = randomToken(32);
    this.#tokens.set(token, { ...grant, byIdentifier: details !== undefined });
    const granted = { type: 'openid_credential', credential_configuration_id: id, credential_identifiers: [id] };
    const authorization_details = details === undefined ? undefined : [granted];
    return { access_token: token, token_type: 'Bearer', expires_in: OFFER_MINUTES * 60, authorization_details };
  }

  /** §7. */
  nonce(): object {
    const nonce = randomToken();
    this.#nonces.set(nonce, true);
    return { c_nonce: nonce };
  }

  /** §8. */
  async credential(req: IncomingMessage): Promise<object> {
    const [, token] = /^bearer +(\S+)$/i.exec(req.headers.authorization ?? '') ?? [];
    const grant = this.#tokens.get(token ?? '');
    if (!grant) {
      const headers = { 'WWW-Authenticate': token ? 'Bearer error="invalid_token"' : 'Bearer' };
      throw new OAuthError('invalid_token', 'The access token is missing, unknown or expired.', {
        status: 401,
        headers,
      });
    }
    const request = objectIn(bodyOf(req, 'application/json'));
    checkAsked(request, grant);
    const key = provenKey(request.proofs, this.issuer);
    if (!this.#nonces.has(key.nonce)) {
      throw new OAuthError('invalid_nonce', 'Get a fresh c_nonce from the nonce endpoint.');
    }
    this.#nonces.delete(key.nonce);
    return {
      credentials: [{ credential: await this.#credentials.of(grant.member, grant.format, boundTo(key, grant)) }],
    };
  }
}
