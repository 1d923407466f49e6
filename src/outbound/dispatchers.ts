import type { LookupAddress } from 'node:dns';
import { readFileSync } from 'node:fs';
import { isIP, type LookupFunction } from 'node:net';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { isPrivateHostname, isPublicAddress } from './addresses.js';

/** What the way out takes from the machine that it runs on. */
export interface NetworkEnvironment {
  env: NodeJS.ProcessEnv;
  resolve(hostname: string): Promise<LookupAddress[]>;
}

/** Gives the connections over which an address may be asked, or rejects if it may not. */
export type DispatcherSelector = (url: URL, mayBePrivate: boolean) => Promise<Dispatcher>;

// It does not say what a name resolved to: the message may reach whoever chose the name.
const createNotPublicError = (): Error => new Error('the address is not public, and outbound.allowPrivate is off');

function readProxySettings(env: NodeJS.ProcessEnv): { httpProxy: string; httpsProxy: string; noProxy: string } {
  const read = (name: string): string => (env[name] || env[name.toUpperCase()] || '').trim();
  const withScheme = (proxy: string): string => (proxy && !proxy.includes('://') ? `http://${proxy}` : proxy);
  const noProxy = read('no_proxy');
  return {
    httpProxy: withScheme(read('http_proxy')),
    httpsProxy: withScheme(read('https_proxy')),
    // To a proxy, loopback would be its own machine.
    noProxy: noProxy === '*' ? noProxy : `${noProxy},localhost,127.0.0.1,[::1]`,
  };
}

function createTlsContext(ca: string[], env: NodeJS.ProcessEnv): SecureContext | undefined {
  if (ca.length === 0) return undefined;
  // Naming any authority replaces all that Node.js would trust.
  const extra = env.NODE_EXTRA_CA_CERTS ? [readFileSync(env.NODE_EXTRA_CA_CERTS, 'utf8')] : [];
  return createSecureContext({ ca: [...rootCertificates, ...extra, ...ca] });
}

export function createDispatcherSelector(ca: string[], network: NetworkEnvironment): DispatcherSelector {
  const proxies = readProxySettings(network.env);
  const secureContext = createTlsContext(ca, network.env);

  // The socket connects to the very addresses that were judged, so a name cannot change its answer in between.
  function agent(admits: (address: string) => boolean): Dispatcher {
    const lookup: LookupFunction = (hostname, { all }, done) => {
      network.resolve(hostname).then(
        (found) => {
          if (!found[0] || !found.every(({ address }) => admits(address))) done(createNotPublicError(), '');
          else if (all) done(null, found);
          else done(null, found[0].address, found[0].family);
        },
        (error: Error) => done(error, ''),
      );
    };
    // Proxies commonly allow a tunnel only to port 443, and revocation data is served over plain HTTP.
    const proxying = { ...proxies, proxyTunnel: false, proxyTls: { secureContext } };
    return new EnvHttpProxyAgent({ ...proxying, connect: { lookup, secureContext } });
  }
  // Two pools, so that a connection opened for a configured address is never lent to a stranger's.
  const open = agent(() => true);
  const guarded = agent(isPublicAddress);

  /**
   * A proxy resolves the name itself, out of our sight. What can be seen from here is judged first. A name that does not
   * resolve here is passed on, since many networks behind a proxy resolve no outside name.
   */
  async function looksPublic(hostname: string): Promise<boolean> {
    if (isPrivateHostname(hostname)) return false;
    const found = await network.resolve(hostname).catch(() => []);
    return found.every(({ address }) => isPublicAddress(address));
  }

  return async (url, mayBePrivate) => {
    if (mayBePrivate) return open;
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const proxied = proxies.httpProxy || proxies.httpsProxy;
    // No lookup is made for a literal address.
    if (isIP(host) ? !isPublicAddress(host) : proxied && !(await looksPublic(host))) throw createNotPublicError();
    return guarded;
  };
}
