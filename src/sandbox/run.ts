// A sandbox on a port of its own.
import type { RequestListener } from 'node:http';
import { isObject, type JsonObject } from '../common/json.js';
import { isHttpUrl } from '../common/text.js';
import { isLoopback } from '../config/fields.js';
import { formatUrlHost, listen } from '../server/listen.js';
import { createSandbox, type RunningSandbox, type SandboxOptions } from './index.js';

export interface RunSandboxOptions extends Omit<SandboxOptions, 'issuer' | 'listener'> {
  /** The settings' `listen.host` is not this: it was written for production. */
  host?: string;
  port?: number;
  /** For settings that name none. */
  defaultPort: number;
  /** The address of a tunnel or a proxy in front. */
  issuer?: string;
}

/** The addresses that stand for every interface. */
export const WILDCARD_ADDRESSES = ['0.0.0.0', '::'];

/** An issuer for production is never taken over, so no sandbox token can name it. */
function getLoopbackIssuer({ issuer }: JsonObject): string | undefined {
  return typeof issuer === 'string' && isHttpUrl(issuer) && isLoopback(new URL(issuer)) ? issuer : undefined;
}

/** The port that the settings name, under `listen` or in an issuer on loopback. A faulty one is reported later. */
function getConfiguredPort(values: JsonObject): number | undefined {
  const listenPort = Number(isObject(values.listen) ? values.listen.port : undefined);
  if (Number.isInteger(listenPort) && listenPort >= 0 && listenPort <= 65_535) return listenPort;
  const issuer = getLoopbackIssuer(values);
  return issuer?.startsWith('http:') ? Number(new URL(issuer).port || 80) : undefined;
}

/** The settings' own issuer if it is on loopback, moved to `port` unless that is the port which they name. */
function resolveSandboxIssuer(port: number, values: JsonObject, host: string): string {
  const issuer = getLoopbackIssuer(values);
  if (issuer === undefined) {
    return new URL(`http://${isLoopback(new URL(`http://${host}`)) ? host : '127.0.0.1'}:${port}`).origin;
  }
  if (getConfiguredPort(values) === port) return issuer;
  const { hostname, pathname } = new URL(issuer);
  return new URL(`http://${hostname}:${port}`).origin + pathname.replace(/\/$/, '');
}

export async function runSandbox({
  host,
  port,
  defaultPort,
  issuer,
  ...options
}: RunSandboxOptions): Promise<RunningSandbox & Pick<SandboxOptions, 'listener'>> {
  const { values } = options.settings;
  const address = host ?? (String(values.issuer).includes('//[::1]') ? '::1' : '127.0.0.1');
  // The issuer holds the port, so that comes first. Whoever calls before all is ready waits.
  let resolveHandler: (handler: RequestListener) => void = () => undefined;
  const handler = new Promise<RequestListener>((resolve) => (resolveHandler = resolve));
  const server = await listen((req, res) => void handler.then((handle) => handle(req, res)), {
    host: address,
    port: port ?? getConfiguredPort(values) ?? defaultPort,
    drainSeconds: 0,
  });
  try {
    const reachableHost = WILDCARD_ADDRESSES.includes(address) ? '127.0.0.1' : formatUrlHost(address);
    const listener = `http://${reachableHost}:${server.port}`;
    const sandbox = await createSandbox({
      ...options,
      listener,
      issuer: issuer ?? resolveSandboxIssuer(server.port, values, reachableHost),
    });
    resolveHandler(sandbox.handler);
    let closing: Promise<void> | undefined;
    return { ...sandbox, listener, close: () => (closing ??= server.close().then(() => sandbox.close())) };
  } catch (error) {
    await server.close();
    throw error;
  }
}
