// Which APIs an access token is for (RFC 8707).
import { z } from 'zod';
import { toArray } from '../common/json.js';
import { quote } from '../common/text.js';
import { OAuthError } from '../http/oauth-error.js';
import { repeatableParameter } from '../http/parameters.js';
import type { Client } from './clients/client.js';
import { splitOnSpaces } from './scope.js';

/** `audience` is no standard's, so a value of any form is at worst ignored. */
export const resourceParameterSchemas = { resource: repeatableParameter(), audience: z.unknown().optional() };

interface ResourceParameters {
  resource: string[];
  audience?: unknown;
}

/** Stands for every API, for a sandbox's `dev`. No setting can hold it, since it is no URL. */
export const ANY_RESOURCE = '*';

const getRegisteredResources = ({ resources, defaultResource }: Client): string[] =>
  defaultResource === undefined ? resources : [...resources, defaultResource];

/** Without `resource`, each `audience` that the client registered stands for one. */
function getRequestedResources(client: Client, { resource, audience }: ResourceParameters): string[] {
  if (resource.length > 0) return resource;
  const audiences = toArray(audience).flatMap((each) => (typeof each === 'string' ? splitOnSpaces(each) : []));
  return getRegisteredResources(client).filter((registered) => audiences.includes(registered));
}

/** §2 and §2.2: a token request may narrow what the authorization request was `granted`. */
export function resolveResources(client: Client, asked: ResourceParameters, granted: string[] = []): string[] {
  const own = client.resources.includes(ANY_RESOURCE)
    ? [...asked.resource, ...granted]
    : getRegisteredResources(client);
  const allowed = own.filter((each) => granted.length === 0 || granted.includes(each));
  const now = getRequestedResources(client, asked);
  const resources = now.length > 0 ? now : granted;
  const foreign = resources.find((resource) => !allowed.includes(resource));
  if (foreign === undefined) return [...new Set(resources)];
  throw new OAuthError('invalid_target', `The resource ${quote(foreign)} is not among this client's or this grant's.`);
}

/** A token's `aud`. It is `own` where neither a request nor the client's settings name an API. */
export function resolveTokenAudience(
  client: Client,
  asked: ResourceParameters,
  granted: string[],
  own = client.client_id,
): string[] {
  const resources = resolveResources(client, asked, granted);
  return resources.length > 0 ? resources : [client.defaultResource ?? own];
}
