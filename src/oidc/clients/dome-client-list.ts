// DOME's trusted services list.
import { z } from 'zod';
import { isObject } from '../../common/json.js';
import { isHttpUrl, getErrorMessage, quote } from '../../common/text.js';
import { readYaml } from '../../common/yaml.js';
import { resolveDidToKey } from '../../did/index.js';
import {
  CLIENT_DEFAULTS,
  GRANT_TYPES,
  hasRegisteredKeys,
  isDidKeyClientId,
  isPublicClient,
  findRedirectUriIssue,
} from './client.js';
import type { ClientAuthMethod, Client } from './client.js';

// Any value in the list may be null, and so may any item of a list.
const optionalStringSchema = z
  .string()
  .trim()
  .nullish()
  .transform((value) => value || undefined);
const stringListSchema = z.preprocess(
  (value) => [value].flat().filter((item) => item !== null && item !== undefined && item !== ''),
  z.array(z.string().trim()),
);

const domeClientSchema = z.object({
  clientId: z.string().trim().min(1),
  clientSecret: optionalStringSchema,
  url: optionalStringSchema,
  redirectUris: stringListSchema,
  postLogoutRedirectUris: stringListSchema,
  clientAuthenticationMethods: stringListSchema,
  authorizationGrantTypes: stringListSchema,
  requireProofKey: z.boolean().nullish(),
  jwkSetUrl: optionalStringSchema,
});

export interface ClientList {
  clients: Client[];
  /** One line for each entry that was left out. */
  skipped: string[];
  /** One line for each entry that is loaded, but will not work as it reads. */
  warnings: string[];
}

const keepIfHttpUrl = (address: string | undefined): string | undefined =>
  address && isHttpUrl(address) ? address : undefined;

function selectAuthMethod(named: string[]): ClientAuthMethod {
  // In this list, client_secret_jwt has always meant a JWT signed with the client's key.
  if (named.includes('client_secret_jwt') || named.includes('private_key_jwt')) return 'private_key_jwt';
  const method = (['client_secret_basic', 'client_secret_post', 'none'] as const).find((each) => named.includes(each));
  if (!method) throw new Error(`clientAuthenticationMethods ${quote(named)} names no supported method`);
  return method;
}

const describeUnquotedNumber = ({ expected, input }: z.core.$ZodRawIssue): string | undefined =>
  expected === 'string' && typeof input === 'number' ? 'must be text; put it in quotes' : undefined;

const URL_OR_URN = /^(https?:|urn:|[a-z][a-z\d+.-]*:\/)/i;

/**
 * A client's id is the default `aud` of its tokens, and APIs and sites are named by URIs. An API behind the middleware
 * is in no setting of ours, so every URL and URN is refused, and not only the configured ones. Any other name in
 * `gate.audiences` that is no client's resource can only mean a client.
 */
function assertNamesNoApi(id: string, resources: ReadonlySet<string | undefined>): void {
  if (resources.has(id)) throw new Error("its clientId is a client's resource, so its tokens would open that API");
  if (!URL_OR_URN.test(id)) return;
  throw new Error(
    'its clientId is a URL or URN, so its tokens would open an API or site of that name; use a DID or a plain name, or register it under `clients`',
  );
}

function parseDomeClient(written: unknown): Client {
  const { data, error } = domeClientSchema.safeParse(written, { error: describeUnquotedNumber });
  if (!data) throw new Error(error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '));

  const byDid = isDidKeyClientId(data.clientId);
  if (byDid) resolveDidToKey(data.clientId);
  const home = keepIfHttpUrl(data.url);
  const client: Client = {
    ...CLIENT_DEFAULTS,
    profile: 'dome',
    client_id: data.clientId,
    client_secret: data.clientSecret,
    client_name: home && new URL(home).host,
    client_uri: home,
    redirect_uris: data.redirectUris,
    post_logout_redirect_uris: data.postLogoutRedirectUris,
    grant_types: GRANT_TYPES.filter((grant) => data.authorizationGrantTypes.includes(grant)),
    token_endpoint_auth_method: selectAuthMethod(data.clientAuthenticationMethods),
    // A did:key client's jwkSetUrl only points back at the verifier.
    jwks_uri: byDid ? undefined : keepIfHttpUrl(data.jwkSetUrl),
    requirePkce: data.requireProofKey === true,
  };

  for (const address of [...client.redirect_uris, ...client.post_logout_redirect_uris]) {
    const fault = findRedirectUriIssue(address);
    if (fault) throw new Error(`the address ${quote(address)} ${fault}`);
  }
  const method = client.token_endpoint_auth_method;
  if (method === 'private_key_jwt' && !hasRegisteredKeys(client))
    throw new Error('it has neither a did:key id nor a jwkSetUrl');
  if (method?.startsWith('client_secret') && !client.client_secret) throw new Error(`${method} needs a clientSecret`);
  return client;
}

/** Throws if the document is no such list. A bad entry spoils only itself. */
export function readClientList(bytes: Uint8Array, configured: readonly Client[] = []): ClientList {
  const { value: document, getLine } = readYaml(bytes, { uniqueKeys: false });
  if (!isObject(document) || !Array.isArray(document.clients)) throw new Error('it has no `clients` list');

  const resources = new Set(configured.flatMap((client) => [...client.resources, client.defaultResource]));
  const clients = new Map<string, Client>();
  const skipped: string[] = [];
  for (const [index, written] of (document.clients as unknown[]).entries()) {
    try {
      const client = parseDomeClient(written);
      assertNamesNoApi(client.client_id, resources);
      if (clients.has(client.client_id)) throw new Error('an earlier entry has the same clientId');
      clients.set(client.client_id, client);
    } catch (error) {
      const name = isObject(written) && written.clientId ? ` (${quote(written.clientId)})` : '';
      skipped.push(
        `entry ${index + 1}${name} at line ${getLine(['clients', index])} is skipped: ${getErrorMessage(error)}`,
      );
    }
  }
  const warnings = [...clients.values()]
    .filter(
      (client) => isPublicClient(client) && !client.requirePkce && client.grant_types.includes('authorization_code'),
    )
    .map(
      ({ client_id: id }) =>
        `the public client ${quote(id)} does not set requireProofKey, but PKCE is required of it: its logins without an S256 code_challenge fail`,
    );
  return { clients: [...clients.values()], skipped, warnings };
}
