// Where a sandbox listens, and what it calls itself.
import { isObject, type JsonObject } from '../common/json.js';
import { isHttpUrl } from '../common/text.js';
import { isLoopback } from '../config/fields.js';

/** An issuer for production is never taken over, so no sandbox token can name it. */
function getLoopbackIssuer({ issuer }: JsonObject): string | undefined {
  return typeof issuer === 'string' && isHttpUrl(issuer) && isLoopback(new URL(issuer)) ? issuer : undefined;
}

/** The port that the settings name, under `listen` or in an issuer on loopback. A faulty one is reported later. */
export function getConfiguredPort(values: JsonObject): number | undefined {
  const listed = Number(isObject(values.listen) ? values.listen.port : undefined);
  if (Number.isInteger(listed) && listed >= 0 && listed <= 65_535) return listed;
  const issuer = getLoopbackIssuer(values);
  return issuer?.startsWith('http:') ? Number(new URL(issuer).port || 80) : undefined;
}

/** The settings' own issuer if it is on loopback, moved to `port` unless that is the port which they name. */
export function resolveSandboxIssuer(port: number, values: JsonObject, host: string): string {
  const issuer = getLoopbackIssuer(values);
  if (issuer === undefined) {
    return new URL(`http://${isLoopback(new URL(`http://${host}`)) ? host : '127.0.0.1'}:${port}`).origin;
  }
  if (getConfiguredPort(values) === port) return issuer;
  const { hostname, pathname } = new URL(issuer);
  return new URL(`http://${hostname}:${port}`).origin + pathname.replace(/\/$/, '');
}
