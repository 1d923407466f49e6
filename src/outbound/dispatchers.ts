import type { LookupAddress } from 'node:dns';
import { readFileSync } from 'node:fs';
import { isIP, type LookupFunction } from 'node:net';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { EnvHttpProxyAgent, type Dispatcher } from 'undici';
import { isPrivateHostname, isPublicAddress } from './addresses.js';

/** The environment variables and the DNS resolver that outbound requests use. */
export interface NetworkEnvironment {
  env: NodeJS.ProcessEnv;
  resolve(hostname: string): Promise<LookupAddress[]>;
}

/** Returns the connection pool to use for a URL, or rejects if the URL may not be fetched. */
export type DispatcherSelector = (url: URL, mayBePrivate: boolean) => Promise<Dispatcher>;

// The error omits the IP address that the host name resolved to, because the message may reach the attacker who chose
// the name.
const createNonPublicAddressError = (): Error =>
  new Error('the address is not public, and outbound.allowPrivate is off');

function readProxySettings(env: NodeJS.ProcessEnv): { httpProxy: string; httpsProxy: string; noProxy: string } {
  const readVariable = (name: string): string => (env[name] || env[name.toUpperCase()] || '').trim();
  const withScheme = (proxy: string): string => (proxy && !proxy.includes('://') ? `http://${proxy}` : proxy);
  const noProxy = readVariable('no_proxy');
  return {
    httpProxy: withScheme(readVariable('http_proxy')),
    httpsProxy: withScheme(readVariable('https_proxy')),
    // These three loopback names always bypass the proxy, because the proxy would connect to its own machine.
    noProxy: noProxy === '*' ? noProxy : `${noProxy},localhost,127.0.0.1,[::1]`,
  };
}

function createTlsContext(ca: string[], env: NodeJS.ProcessEnv): SecureContext | undefined {
  if (ca.length === 0) return undefined;
  // Setting `ca` replaces Node.js's default CAs, so the defaults and NODE_EXTRA_CA_CERTS are added back.
  const extra = env.NODE_EXTRA_CA_CERTS ? [readFileSync(env.NODE_EXTRA_CA_CERTS, 'utf8')] : [];
  return createSecureContext({ ca: [...rootCertificates, ...extra, ...ca] });
}

export function createDispatcherSelector(ca: string[], network: NetworkEnvironment): DispatcherSelector {
  const proxies = readProxySettings(network.env);
  const secureContext = createTlsContext(ca, network.env);

  // The socket connects to the same IP addresses that were checked, which prevents DNS rebinding.
  function createAgent(isAllowedAddress: (address: string) => boolean): Dispatcher {
    const lookup: LookupFunction = (hostname, { all }, done) => {
      network.resolve(hostname).then(
        (addresses) => {
          if (!addresses[0] || !addresses.every(({ address }) => isAllowedAddress(address))) {
            done(createNonPublicAddressError(), '');
          } else if (all) done(null, addresses);
          else done(null, addresses[0].address, addresses[0].family);
        },
        (error: Error) => done(error, ''),
      );
    };
    // Plain HTTP is proxied without a CONNECT tunnel, because proxies often allow tunnels only to port 443, and CRLs
    // and OCSP use plain HTTP.
    const proxying = { ...proxies, proxyTunnel: false, proxyTls: { secureContext } };
    return new EnvHttpProxyAgent({ ...proxying, connect: { lookup, secureContext } });
  }
  // There are two connection pools, so that a connection to an operator-configured private address is never reused for
  // an untrusted URL.
  const unrestrictedAgent = createAgent(() => true);
  const publicOnlyAgent = createAgent(isPublicAddress);

  /**
   * A best-effort check that a host name is public, for requests through a proxy, which does its own DNS lookup. A name
   * that does not resolve locally is allowed, because many networks behind a proxy cannot resolve external names.
   */
  async function looksPublic(hostname: string): Promise<boolean> {
    if (isPrivateHostname(hostname)) return false;
    const addresses = await network.resolve(hostname).catch(() => []);
    return addresses.every(({ address }) => isPublicAddress(address));
  }

  return async (url, mayBePrivate) => {
    if (mayBePrivate) return unrestrictedAgent;
    const host = url.hostname.replace(/^\[|\]$/g, '');
    const proxied = proxies.httpProxy || proxies.httpsProxy;
    // An IP address literal skips the DNS lookup and its address check, so the literal is checked here.
    if (isIP(host) ? !isPublicAddress(host) : proxied && !(await looksPublic(host))) {
      throw createNonPublicAddressError();
    }
    return publicOnlyAgent;
  };
}
