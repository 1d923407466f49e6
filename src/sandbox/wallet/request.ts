// The sandbox wallet's code for fetching and verifying an authorization request (OpenID4VP 1.0 §5), in every wallet
// profile that the gateway supports.
import { X509Certificate, type KeyObject } from 'node:crypto';
import { z } from 'zod';
import { GatewayError } from '../../common/errors.js';
import { toArray, type JsonObject } from '../../common/json.js';
import { sha256Base64url, randomToken } from '../../common/secrets.js';
import { resolveDidToKey } from '../../did/index.js';
import { isJwsSignedBy, parseJws } from '../../jws/compact.js';
import type { HttpReply, SendHttpRequest } from '../http-client.js';

const requestObjectSchema = z.object({
  client_id: z.string(),
  nonce: z.string(),
  state: z.string().optional(),
  response_uri: z.string(),
  response_mode: z.enum(['direct_post', 'direct_post.jwt']),
  wallet_nonce: z.string().optional(),
  dcql_query: z.object({ credentials: z.array(z.object({ id: z.string(), format: z.string() })) }).optional(),
  presentation_definition: z
    .object({ id: z.string(), input_descriptors: z.array(z.object({ id: z.string() })) })
    .optional(),
  client_metadata: z
    .object({ jwks: z.object({ keys: z.array(z.record(z.string(), z.unknown())) }).optional() })
    .optional(),
  transaction_data: z.array(z.string()).optional(),
});

export type OpenId4VpRequestObject = z.infer<typeof requestObjectSchema>;

/**
 * A wallet link does not lead to a valid authorization request. If the verifier rejected the fetch of the request,
 * `reply` holds the verifier's HTTP response.
 */
export class UnusableLink extends GatewayError {
  override readonly name = 'UnusableLink';
  readonly reply: HttpReply | undefined;

  constructor(message: string, reply?: HttpReply) {
    super(message, { reason: 'unusable_link', status: 400 });
    this.reply = reply;
  }
}

/** Parses an OpenID4VP link with any URL scheme, or a web wallet's URL that has the link in `authorization_request`. */
export function parseWalletLink(link: string): { clientId: string; requestUri: string; usesPost: boolean } {
  const parseQuery = (text: string): URLSearchParams => new URLSearchParams(text.slice(text.indexOf('?') + 1));
  // Accept a link that was copied from HTML source (with `&amp;`) or wrapped over several lines by a terminal.
  const outerQuery = parseQuery(link.replace(/\s/g, '').replaceAll('&amp;', '&'));
  const nestedLink = outerQuery.get('authorization_request');
  const query = nestedLink === null ? outerQuery : parseQuery(nestedLink);
  const [clientId, requestUri] = [query.get('client_id'), query.get('request_uri')];
  if (!clientId || !requestUri || !URL.canParse(requestUri)) {
    throw new UnusableLink('That is not a login request. One begins with openid4vp://?client_id=');
  }
  return { clientId, requestUri, usesPost: query.get('request_uri_method') === 'post' };
}

/**
 * Resolves the verifier's public key from its client id (OpenID4VP 1.0 §5.9.3). The sandbox's wallet has no trust
 * anchors for verifiers, so it only checks that the request's certificate matches the client id.
 */
function resolveVerifierKey(clientId: string, { x5c }: JsonObject): KeyObject | undefined {
  const [, prefix, name = ''] = /^(decentralized_identifier:|x509_hash:|x509_san_dns:)?(.*)$/.exec(clientId) ?? [];
  try {
    if (!prefix?.startsWith('x509')) return resolveDidToKey(name);
    const leaf = new X509Certificate(Buffer.from(String(toArray(x5c)[0]), 'base64'));
    const matchesClientId =
      prefix === 'x509_hash:' ? sha256Base64url(leaf.raw) === name : leaf.checkHost(name, { subject: 'never' });
    return matchesClientId ? leaf.publicKey : undefined;
  } catch {
    return undefined;
  }
}

export async function fetchAndVerifyRequestObject(
  send: SendHttpRequest,
  link: string,
): Promise<OpenId4VpRequestObject> {
  const { clientId, requestUri, usesPost } = parseWalletLink(link);
  const walletNonce = usesPost ? randomToken() : undefined;
  const reply = await send(requestUri, { form: usesPost ? { wallet_nonce: walletNonce } : undefined });
  if (reply.status !== 200) {
    const { error_description: description } = reply.body;
    throw new UnusableLink(
      typeof description === 'string' ? description : `The request’s address answered ${reply.status}.`,
      reply,
    );
  }
  const jws = parseJws(reply.text, 'The request');
  const key = resolveVerifierKey(clientId, jws.header);
  const { data: request } = requestObjectSchema.safeParse(jws.payload);
  if (!request) throw new UnusableLink('The request is not one of OpenID4VP.');
  if (!key || !isJwsSignedBy(jws, key) || request.client_id !== clientId || request.wallet_nonce !== walletNonce) {
    throw new UnusableLink('The request is not signed by whom the link names.');
  }
  return request;
}
