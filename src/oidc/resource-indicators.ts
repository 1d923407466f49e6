// Resource indicators (RFC 8707): determines which APIs an access token is for.
import { z } from 'zod';
import { toArray } from '../common/json.js';
import { quoteUntrustedValue } from '../common/text.js';
import { OAuthError } from '../http/oauth-error.js';
import { repeatableParameterSchema } from '../http/parameters.js';
import type { Client } from './clients/client.js';
import { splitOnSpaces } from './scope.js';

/** `audience` is not a standard parameter, so a malformed value is ignored instead of rejected. */
export const resourceParameterSchemas = { resource: repeatableParameterSchema(), audience: z.unknown().optional() };

interface ResourceParameters {
  resource: string[];
  audience?: unknown;
}

/**
 * A wildcard that allows any resource, for the sandbox's `dev` client. The configuration rejects this value, because it
 * is not a URL.
 */
export const ANY_RESOURCE = '*';

const getRegisteredResources = ({ resources, defaultResource }: Client): string[] =>
  defaultResource === undefined ? resources : [...resources, defaultResource];

/**
 * Returns the `resource` parameters or, if there are none, the `audience` values that are registered resources of the
 * client.
 */
function getRequestedResources(client: Client, { resource, audience }: ResourceParameters): string[] {
  if (resource.length > 0) return resource;
  const audiences = toArray(audience).flatMap((value) => (typeof value === 'string' ? splitOnSpaces(value) : []));
  return getRegisteredResources(client).filter((registered) => audiences.includes(registered));
}

/**
 * Validates the requested resources. A token request may narrow the resources `granted` at authorization (RFC 8707 §2
 * and §2.2).
 */
export function resolveResourceIndicators(
  client: Client,
  parameters: ResourceParameters,
  granted: string[] = [],
): string[] {
  const clientResources = client.resources.includes(ANY_RESOURCE)
    ? [...parameters.resource, ...granted]
    : getRegisteredResources(client);
  const allowed = clientResources.filter((value) => granted.length === 0 || granted.includes(value));
  const requested = getRequestedResources(client, parameters);
  const resources = requested.length > 0 ? requested : granted;
  const disallowed = resources.find((resource) => !allowed.includes(resource));
  if (disallowed === undefined) return [...new Set(resources)];
  throw new OAuthError(
    'invalid_target',
    `The resource ${quoteUntrustedValue(disallowed)} is not among this client's or this grant's.`,
  );
}

/**
 * Returns an access token's `aud`: the requested resources, or else the client's default resource, or else `fallback`.
 */
export function resolveTokenAudience(
  client: Client,
  parameters: ResourceParameters,
  granted: string[],
  fallback = client.client_id,
): string[] {
  const resources = resolveResourceIndicators(client, parameters, granted);
  return resources.length > 0 ? resources : [client.defaultResource ?? fallback];
}
