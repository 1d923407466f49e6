import { startSiteProxy, type SiteProxy } from '../sandbox/site/proxy.js';
import { DEFAULT_SANDBOX_PORT } from '../sandbox/fixtures.js';
import { parsePort, UsageError } from './command.js';

export interface SiteFlags {
  host?: string;
  site?: string;
  sitePort?: string;
}

/** The proxy that `--site` asks for. */
export async function startSiteProxyIfRequested({
  host = '127.0.0.1',
  site,
  sitePort,
}: SiteFlags): Promise<SiteProxy | undefined> {
  if (site === undefined) {
    if (sitePort !== undefined) throw new UsageError('--site-port needs --site, as in: lear-gateway dev --site 3000');
    return undefined;
  }
  const backendPort = parsePort(site, '--site');
  const port = sitePort === undefined ? DEFAULT_SANDBOX_PORT + 1 : parsePort(sitePort, '--site-port');
  if (backendPort === 0) throw new UsageError('--site must be the port that your site listens on, such as 3000.');
  if (backendPort === port) {
    throw new UsageError(`Your site has port ${port}. Choose another for its login with --site-port.`);
  }
  return startSiteProxy({ host, port, backendPort }).catch((error: NodeJS.ErrnoException) => {
    throw new UsageError(`Cannot listen: ${error.message}. Choose another with --site-port or --host.`);
  });
}
