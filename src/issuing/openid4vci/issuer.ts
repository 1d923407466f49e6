// An OpenID4VCI 1.0 credential issuer for the pre-authorized code flow, which delivers a credential to a wallet.
import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { isObject, parseObjectOrEmpty, toArray, type JsonObject } from '../../common/json.js';
import { randomToken } from '../../common/secrets.js';
import type { CredentialFormat } from '../../credential/verdict.js';
import { resolveDidToKey } from '../../did/index.js';
import { OAuthError } from '../../http/oauth-error.js';
import { getBodyText, readForm, validateRequestParameters, stringParameterSchema } from '../../http/parameters.js';
import type { MandateKind } from '../../mandate/model.js';
import type { SignMandateOptions } from '../credentials.js';
import { getCredentialConfigurationId, isCredentialConfigurationId, PRE_AUTHORIZED_GRANT_TYPE } from './metadata.js';
import { verifyKeyProof, type VerifiedKeyProof } from './proof.js';

export const CREDENTIAL_OFFER_LIFETIME_MINUTES = 10;

/** The options of `signMandate` that bind a credential to the wallet's key. */
export type SignMandateHolderOptions = Pick<SignMandateOptions, 'holder' | 'claims' | 'vc'>;

export interface OfferedCredential {
  kind: MandateKind;
  format: CredentialFormat;
  /** Signs the offered credential, once the wallet has proved possession of its key. */
  issue(keyBinding: SignMandateHolderOptions): Promise<string>;
}

interface IssuanceGrant extends OfferedCredential {
  /**
   * True if the wallet's token request had `authorization_details`. The wallet must then request the credential by
   * `credential_identifier` (OpenID4VCI 1.0 §8.2).
   */
  byIdentifier?: boolean;
}

const preAuthorizedTokenRequestSchema = z.object({
  'pre-authorized_code': stringParameterSchema(),
  tx_code: z.never('is not expected').optional(),
  authorization_details: stringParameterSchema().optional(),
});

const getGrantConfigurationId = ({ kind, format }: IssuanceGrant): string => getCredentialConfigurationId(kind, format);

/** Rejects `authorization_details` that ask for anything except the offered credential (RFC 9396 §5). */
function validateAuthorizationDetails(json: string, offeredId: string): void {
  const details = toArray(parseObjectOrEmpty(`{"list":${json}}`).list);
  const isOffered = (entry: unknown): boolean =>
    isObject(entry) && entry.type === 'openid_credential' && entry.credential_configuration_id === offeredId;
  if (details.length === 0 || !details.every(isOffered)) {
    throw new OAuthError('invalid_authorization_details', `The offer is for ${offeredId} alone.`);
  }
}

function validateCredentialRequest(request: JsonObject, grant: IssuanceGrant): void {
  const [name, forbiddenName] = grant.byIdentifier
    ? ['credential_identifier', 'credential_configuration_id']
    : ['credential_configuration_id', 'credential_identifier'];
  const requestedId = request[name];
  if (typeof requestedId !== 'string' || forbiddenName in request) {
    throw new OAuthError(
      'invalid_credential_request',
      `The request must be JSON with ${name}, and without ${forbiddenName}.`,
    );
  }
  if ('credential_response_encryption' in request) {
    throw new OAuthError('invalid_encryption_parameters', 'This issuer does not encrypt its answers.');
  }
  if (requestedId === getGrantConfigurationId(grant)) return;
  const description = `The offer is for ${getGrantConfigurationId(grant)}.`;
  if (grant.byIdentifier) throw new OAuthError('unknown_credential_identifier', description);
  if (!isCredentialConfigurationId(requestedId)) throw new OAuthError('unknown_credential_configuration', description);
  const headers = { 'WWW-Authenticate': 'Bearer error="insufficient_scope"' };
  throw new OAuthError('insufficient_scope', description, { status: 403, headers });
}

/**
 * Binds the credential to the wallet's key in the standard claim of the credential's format (`sub` or `cnf`), because
 * wallets look for their key in that claim and not in the mandate.
 */
function toSignMandateHolderOptions(
  { did, kid }: VerifiedKeyProof,
  format: CredentialFormat,
): SignMandateHolderOptions {
  if (format === 'jwt_vc_json') {
    return { holder: { did }, claims: { sub: did }, vc: { credentialSubject: { id: did } } };
  }
  return kid
    ? { holder: { did }, claims: { cnf: { kid } } }
    : { holder: { did, jwk: resolveDidToKey(did).export({ format: 'jwk' }) } };
}

export class OpenId4VciIssuer {
  /** The issuer's URL, which OpenID4VCI calls the Credential Issuer Identifier. */
  readonly issuer: string;
  readonly #grantsByPreAuthorizedCode = new LRUCache<string, IssuanceGrant>({
    max: 1000,
    ttl: CREDENTIAL_OFFER_LIFETIME_MINUTES * 60_000,
  });
  readonly #grantsByAccessToken = new LRUCache<string, IssuanceGrant>({
    max: 1000,
    ttl: CREDENTIAL_OFFER_LIFETIME_MINUTES * 60_000,
  });
  readonly #nonces = new LRUCache<string, true>({ max: 10_000, ttl: CREDENTIAL_OFFER_LIFETIME_MINUTES * 60_000 });

  constructor(issuer: string) {
    this.issuer = issuer;
  }

  /** Returns a single-use credential offer link (OpenID4VCI 1.0 §4.1). */
  createOffer(credential: OfferedCredential): string {
    const code = randomToken();
    this.#grantsByPreAuthorizedCode.set(code, credential);
    const offer = {
      credential_issuer: this.issuer,
      credential_configuration_ids: [getCredentialConfigurationId(credential.kind, credential.format)],
      grants: { [PRE_AUTHORIZED_GRANT_TYPE]: { 'pre-authorized_code': code } },
    };
    return `openid-credential-offer://?credential_offer=${encodeURIComponent(JSON.stringify(offer))}`;
  }

  /** The token endpoint (OpenID4VCI 1.0 §6): exchanges a pre-authorized code for an access token. */
  handleTokenRequest(req: IncomingMessage): object {
    const form = readForm(req);
    if (
      validateRequestParameters(z.object({ grant_type: stringParameterSchema() }), form).grant_type !==
      PRE_AUTHORIZED_GRANT_TYPE
    ) {
      throw new OAuthError('unsupported_grant_type', `grant_type must be ${PRE_AUTHORIZED_GRANT_TYPE}.`);
    }
    const { 'pre-authorized_code': code, authorization_details: details } = validateRequestParameters(
      preAuthorizedTokenRequestSchema,
      form,
    );
    const grant = this.#grantsByPreAuthorizedCode.get(code);
    if (!grant) throw new OAuthError('invalid_grant', 'The offer has expired or has been used. Make another.');
    const id = getGrantConfigurationId(grant);
    if (details !== undefined) validateAuthorizationDetails(details, id);
    this.#grantsByPreAuthorizedCode.delete(code);

    const token = randomToken(32);
    this.#grantsByAccessToken.set(token, { ...grant, byIdentifier: details !== undefined });
    const granted = { type: 'openid_credential', credential_configuration_id: id, credential_identifiers: [id] };
    const authorization_details = details === undefined ? undefined : [granted];
    return {
      access_token: token,
      token_type: 'Bearer',
      expires_in: CREDENTIAL_OFFER_LIFETIME_MINUTES * 60,
      authorization_details,
    };
  }

  /** The nonce endpoint (OpenID4VCI 1.0 §7): returns a single-use nonce for the wallet's key proof. */
  createNonce(): object {
    const nonce = randomToken();
    this.#nonces.set(nonce, true);
    return { c_nonce: nonce };
  }

  /** The credential endpoint (OpenID4VCI 1.0 §8): verifies the wallet's key proof and issues the offered credential. */
  async handleCredentialRequest(req: IncomingMessage): Promise<object> {
    const [, token] = /^bearer +(\S+)$/i.exec(req.headers.authorization ?? '') ?? [];
    const grant = this.#grantsByAccessToken.get(token ?? '');
    if (!grant) {
      const headers = { 'WWW-Authenticate': token ? 'Bearer error="invalid_token"' : 'Bearer' };
      throw new OAuthError('invalid_token', 'The access token is missing, unknown or expired.', {
        status: 401,
        headers,
      });
    }
    const request = parseObjectOrEmpty(getBodyText(req, 'application/json'));
    validateCredentialRequest(request, grant);
    const key = verifyKeyProof(request.proofs, this.issuer);
    if (!this.#nonces.has(key.nonce)) {
      throw new OAuthError('invalid_nonce', 'Get a fresh c_nonce from the nonce endpoint.');
    }
    this.#nonces.delete(key.nonce);
    return { credentials: [{ credential: await grant.issue(toSignMandateHolderOptions(key, grant.format)) }] };
  }
}
