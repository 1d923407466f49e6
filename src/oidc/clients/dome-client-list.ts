// Parses DOME's trusted services list, a YAML file of OAuth client registrations.
import { z } from 'zod';
import { isObject } from '../../common/json.js';
import { isHttpUrl, getErrorMessage, quoteUntrustedValue } from '../../common/text.js';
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

// In DOME's client list, any field and any array item may be null.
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

export interface ParsedClientList {
  clients: Client[];
  /** One message for each invalid entry that was skipped. */
  skipped: string[];
  /** One message for each entry that was loaded but will behave differently from what it declares. */
  warnings: string[];
}

const keepIfHttpUrl = (address: string | undefined): string | undefined =>
  address && isHttpUrl(address) ? address : undefined;

function parseDomeClientAuthMethod(methods: string[]): ClientAuthMethod {
  // In DOME's client list, `client_secret_jwt` has always meant `private_key_jwt`.
  if (methods.includes('client_secret_jwt') || methods.includes('private_key_jwt')) return 'private_key_jwt';
  const method = (['client_secret_basic', 'client_secret_post', 'none'] as const).find((candidate) =>
    methods.includes(candidate),
  );
  if (!method) throw new Error(`clientAuthenticationMethods ${quoteUntrustedValue(methods)} names no supported method`);
  return method;
}

const describeUnquotedYamlNumberIssue = ({ expected, input }: z.core.$ZodRawIssue): string | undefined =>
  expected === 'string' && typeof input === 'number' ? 'must be text; put it in quotes' : undefined;

const URL_OR_URN = /^(https?:|urn:|[a-z][a-z\d+.-]*:\/)/i;

/**
 * Rejects a listed client whose ID could be an API's audience, because a client ID is the default `aud` of the client's
 * tokens. Every URL and URN is rejected, not only configured resources, because APIs that use the Express middleware
 * are not in the gateway's configuration. Any other name in `gate.audiences` can only refer to a client.
 */
function assertClientIdIsNotApiAudience(id: string, resources: ReadonlySet<string | undefined>): void {
  if (resources.has(id)) throw new Error("its clientId is a client's resource, so its tokens would open that API");
  if (!URL_OR_URN.test(id)) return;
  throw new Error(
    'its clientId is a URL or URN, so its tokens would open an API or site of that name; use a DID or a plain name, or register it under `clients`',
  );
}

function parseDomeClient(entry: unknown): Client {
  const { data, error } = domeClientSchema.safeParse(entry, { error: describeUnquotedYamlNumberIssue });
  if (!data) throw new Error(error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '));

  const hasDidKeyId = isDidKeyClientId(data.clientId);
  if (hasDidKeyId) resolveDidToKey(data.clientId);
  const homeUrl = keepIfHttpUrl(data.url);
  const client: Client = {
    ...CLIENT_DEFAULTS,
    profile: 'dome',
    client_id: data.clientId,
    client_secret: data.clientSecret,
    client_name: homeUrl && new URL(homeUrl).host,
    client_uri: homeUrl,
    redirect_uris: data.redirectUris,
    post_logout_redirect_uris: data.postLogoutRedirectUris,
    grant_types: GRANT_TYPES.filter((grant) => data.authorizationGrantTypes.includes(grant)),
    token_endpoint_auth_method: parseDomeClientAuthMethod(data.clientAuthenticationMethods),
    // Ignore the `jwkSetUrl` of a did:key client: it only points to the verifier's own endpoint for resolving that DID.
    jwks_uri: hasDidKeyId ? undefined : keepIfHttpUrl(data.jwkSetUrl),
    requirePkce: data.requireProofKey === true,
  };

  for (const address of [...client.redirect_uris, ...client.post_logout_redirect_uris]) {
    const issue = findRedirectUriIssue(address);
    if (issue) throw new Error(`the address ${quoteUntrustedValue(address)} ${issue}`);
  }
  const method = client.token_endpoint_auth_method;
  if (method === 'private_key_jwt' && !hasRegisteredKeys(client)) {
    throw new Error('it has neither a did:key id nor a jwkSetUrl');
  }
  if (method?.startsWith('client_secret') && !client.client_secret) throw new Error(`${method} needs a clientSecret`);
  return client;
}

/** Parses a DOME client list. Throws if the document is not a client list; an invalid entry is skipped and reported. */
export function parseDomeClientList(bytes: Uint8Array, configured: readonly Client[] = []): ParsedClientList {
  const { value: document, getLine } = readYaml(bytes, { uniqueKeys: false });
  if (!isObject(document) || !Array.isArray(document.clients)) throw new Error('it has no `clients` list');

  const resources = new Set(configured.flatMap((client) => [...client.resources, client.defaultResource]));
  const clients = new Map<string, Client>();
  const skipped: string[] = [];
  for (const [index, entry] of (document.clients as unknown[]).entries()) {
    try {
      const client = parseDomeClient(entry);
      assertClientIdIsNotApiAudience(client.client_id, resources);
      if (clients.has(client.client_id)) throw new Error('an earlier entry has the same clientId');
      clients.set(client.client_id, client);
    } catch (error) {
      const name = isObject(entry) && entry.clientId ? ` (${quoteUntrustedValue(entry.clientId)})` : '';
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
        `the public client ${quoteUntrustedValue(id)} does not set requireProofKey, but PKCE is required of it: its logins without an S256 code_challenge fail`,
    );
  return { clients: [...clients.values()], skipped, warnings };
}
