// Starts a sandbox on its own HTTP server, and chooses the port and the issuer URL.
import type { RequestListener } from 'node:http';
import { isObject, type JsonObject } from '../common/json.js';
import { isHttpUrl } from '../common/text.js';
import { isLoopbackUrl } from '../config/fields.js';
import { bracketIfIpv6, listen } from '../server/listen.js';
import { createSandbox, type RunningSandbox, type SandboxOptions } from './index.js';

export interface SandboxServerOptions extends Omit<SandboxOptions, 'issuer' | 'listener'> {
  /**
   * The address to listen on. The `listen.host` setting is ignored, because that setting was written for production.
   */
  host?: string;
  port?: number;
  /** The port to listen on if neither the `port` option nor the settings name a port. */
  defaultPort: number;
  /** The public URL of a tunnel or a reverse proxy in front of the sandbox. */
  issuer?: string;
}

/** The IPv4 and IPv6 addresses that make a server listen on all network interfaces. */
export const WILDCARD_LISTEN_ADDRESSES = ['0.0.0.0', '::'];

/**
 * Returns the configured issuer URL only if it is on loopback. A sandbox never adopts a production issuer URL, so no
 * sandbox token can carry the production `iss`.
 */
function getIssuerUrlIfLoopback({ issuer }: JsonObject): string | undefined {
  return typeof issuer === 'string' && isHttpUrl(issuer) && isLoopbackUrl(new URL(issuer)) ? issuer : undefined;
}

/**
 * Returns the port in `listen.port`, or else the port of a loopback issuer URL. An invalid port is ignored here, and
 * reported later when the settings are validated.
 */
function getConfiguredPort(values: JsonObject): number | undefined {
  const listenPort = Number(isObject(values.listen) ? values.listen.port : undefined);
  if (Number.isInteger(listenPort) && listenPort >= 0 && listenPort <= 65_535) return listenPort;
  const issuer = getIssuerUrlIfLoopback(values);
  return issuer?.startsWith('http:') ? Number(new URL(issuer).port || 80) : undefined;
}

/**
 * Chooses the sandbox's issuer URL. A configured loopback issuer is kept, with its port changed to the actual `port` if
 * the settings name another port. Otherwise the issuer is a loopback URL with the actual `port`.
 */
function chooseSandboxIssuerUrl(port: number, values: JsonObject, host: string): string {
  const issuer = getIssuerUrlIfLoopback(values);
  if (issuer === undefined) {
    return new URL(`http://${isLoopbackUrl(new URL(`http://${host}`)) ? host : '127.0.0.1'}:${port}`).origin;
  }
  if (getConfiguredPort(values) === port) return issuer;
  const { hostname, pathname } = new URL(issuer);
  return new URL(`http://${hostname}:${port}`).origin + pathname.replace(/\/$/, '');
}

export async function startSandboxServer({
  host,
  port,
  defaultPort,
  issuer,
  ...options
}: SandboxServerOptions): Promise<RunningSandbox & Pick<SandboxOptions, 'listener'>> {
  const { values } = options.settings;
  const address = host ?? (String(values.issuer).includes('//[::1]') ? '::1' : '127.0.0.1');
  // The issuer URL contains the port, so the server must listen before the sandbox can be created. Requests that arrive
  // in between wait for the sandbox's handler.
  let resolveHandler: (handler: RequestListener) => void = () => undefined;
  const handler = new Promise<RequestListener>((resolve) => (resolveHandler = resolve));
  const server = await listen((req, res) => void handler.then((handle) => handle(req, res)), {
    host: address,
    port: port ?? getConfiguredPort(values) ?? defaultPort,
    drainSeconds: 0,
  });
  try {
    const reachableHost = WILDCARD_LISTEN_ADDRESSES.includes(address) ? '127.0.0.1' : bracketIfIpv6(address);
    const listener = `http://${reachableHost}:${server.port}`;
    const sandbox = await createSandbox({
      ...options,
      listener,
      issuer: issuer ?? chooseSandboxIssuerUrl(server.port, values, reachableHost),
    });
    resolveHandler(sandbox.handler);
    let closing: Promise<void> | undefined;
    return { ...sandbox, listener, close: () => (closing ??= server.close().then(() => sandbox.close())) };
  } catch (error) {
    await server.close();
    throw error;
  }
}
