// Real proxies, run on the files for sites in config/gateways.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { join } from 'node:path';
import { temporaryFolder } from '../../support/servers.js';
import { send } from '../../gate/support/http.js';
import { caddyWith, hostOf, nginxWith, shipped, startProxy, traefikWith } from '../../gate/support/proxies.js';

function selfSign(folder, name) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', 'site.key'];
  execFileSync('openssl', ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-out', 'site.pem'], {
    cwd: folder,
    stdio: 'ignore',
  });
}

/** Serves `page` on another port of the site's host, to which a browser does attach the site's Lax cookies. */
export async function startNeighbour({ protocol, hostname }, page) {
  const folder = temporaryFolder();
  selfSign(folder.path, hostname);
  const [cert, key] = ['site.pem', 'site.key'].map((name) => readFileSync(join(folder.path, name)));
  folder.remove();
  const { createServer } = protocol === 'https:' ? https : http;
  const server = createServer({ cert, key }, (_req, res) => res.setHeader('content-type', 'text/html').end(page));
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return {
    url: `${protocol}//${hostname}:${server.address().port}/`,
    close: () => server.close().closeAllConnections(),
  };
}

/** Each takes the site's URL, and the gateway's and the back end's addresses. Only nginx's file has TLS in it. */
export const SITE_PROXIES = {
  caddy: ({ origin, port }, gateway, backend) => {
    const addresses = { LEAR_SITE: origin, LEAR_GATEWAY: hostOf(gateway), LEAR_BACKEND: hostOf(backend) };
    return startProxy('caddy', (folder) => caddyWith(folder, 'Caddyfile.site', addresses), { port });
  },

  nginx: ({ hostname, port }, gateway, backend) => {
    const prepare = (folder, address) => {
      selfSign(folder, hostname);
      const upstreams = { '127.0.0.1:8080;': `${hostOf(gateway)};`, '127.0.0.1:3000;': `${hostOf(backend)};` };
      const changes = { ...upstreams, 'listen 443': `listen ${address}`, 'wiki.example.org': hostname };
      return nginxWith(folder, shipped('nginx/site.conf', changes));
    };
    return startProxy('nginx', prepare, { port });
  },

  traefik: ({ origin, host, hostname, port }, gateway, backend) => {
    const changes = {
      'http://lear-gateway:8080': gateway,
      'http://wiki:3000': backend,
      'https://wiki.example.org': origin,
      'wiki.example.org': hostname,
    };
    const prepare = (folder, address) => traefikWith(folder, address, shipped('traefik-site.yaml', changes));
    const ready = async (url) => expect((await send(url, '/', { headers: { host } })).status).not.toBe(404);
    return startProxy('traefik', prepare, { port, ready });
  },
};
