// The real gateway, with the real checks, beside a throwaway CA, issuer and wallet. All are behind one handler.
import type { RequestListener } from 'node:http';
import { Router, type Request, type Response } from 'express';
import { createGateway } from '../app.js';
import { messageOf } from '../common/text.js';
import { isLoopback } from '../config/fields.js';
import type { Config } from '../config/schema.js';
import type { Verifier } from '../credential/verdict.js';
import type { Outbound } from '../http/outbound.js';
import { sendJson } from '../http/respond.js';
import { siteOf } from '../http/issuer-url.js';
import { createMetrics } from '../telemetry/metrics.js';
import { SILENT, type Log } from '../telemetry/telemetry.js';
import { createCaller } from './http-client.js';
import { controlRoutes } from './controls.js';
import { Issuance } from './issuance/index.js';
import { Journal, type Entry } from './activity-log.js';
import type { Lists } from './revocation-lists.js';
import type { AppParts } from './login.js';
import { apartFromProduction } from './production.js';
import { ISSUER_PATH, publicRoutes } from './public-routes.js';
import { sandboxConfig, type Given } from './settings.js';
import { openWorld, type World } from './fixtures.js';

export interface SandboxOptions {
  given: Given;
  issuer: string;
  /** The origin at which this process reaches the handler. */
  listener: string;
  /** Where its keys, companies and revocations outlast it. */
  dir?: string;
  walletName?: string;
  /** Takes the gateway's warnings and errors. By default errors go to the console. */
  log?: Log;
  onEntry?: (entry: Entry) => void;
}

export interface SandboxParts extends World, AppParts {
  config: Config;
  /** The home page. It is on loopback, whatever the issuer is. */
  home: string;
  issuance: Issuance;
  journal: Journal;
  walletName: string;
}

export interface OpenSandbox extends SandboxParts {
  handler: RequestListener;
  verifier: Verifier;
  close(): Promise<void>;
}

const ERRORS_ONLY: Log = { ...SILENT.log, error: (fields, message) => console.error(message, fields) };

/** The sandbox's own lists take no network, so the user's `outbound` settings need no loosening. */
const withOwnLists =
  (lists: Lists, outbound: Outbound): Outbound =>
  async (request) => {
    const list = await lists.at(request.url);
    if (!list) return outbound(request);
    return { body: list.body, contentType: list.type, maxAgeSeconds: request.purpose === 'crl' ? undefined : 0 };
  };

export async function createSandbox(options: SandboxOptions): Promise<OpenSandbox> {
  const { given, issuer, listener, dir, walletName = 'Sandbox Wallet', log = ERRORS_ONLY } = options;
  const site = siteOf(issuer);
  const home = `${isLoopback(new URL(issuer)) ? site.origin : listener}${site.basePath}/`;
  const world = await openWorld({ dir, issuer });
  const { authority, credentials, lists } = world;
  const amended = await sandboxConfig(given, {
    issuer,
    authority,
    wallet: { name: walletName, url: `${home}sandbox/wallet` },
  });
  const config = apartFromProduction(amended, given.values, log);

  const journal = new Journal(options.onEntry);
  const metrics = createMetrics();
  const gateway = await createGateway(config, {
    now: Date.now,
    telemetry: { log: journal.logTo(log), metrics },
    metrics: config.metrics.enabled ? () => metrics.render() : undefined,
    serving: () => true,
    around: {
      outbound: (outbound) => withOwnLists(lists, outbound),
      verifier: (verifier) => journal.witness(verifier),
    },
  });

  const caller = createCaller(site.origin, listener);
  const issuance = new Issuance(site.url(ISSUER_PATH), credentials);
  const firstApp = config.clients.find(({ grant_types: grants }) => grants.includes('authorization_code'));
  const findClient: AppParts['findClient'] = (id) => (id === undefined ? firstApp : gateway.findClient(id));
  const parts = { ...world, config, site, home, issuance, journal, walletName, send: caller.send, findClient };
  const router = Router().use(publicRoutes(site, issuance, lists), controlRoutes(parts));
  const toGateway = journal.watch(gateway.handler);

  return {
    ...parts,
    verifier: gateway.verifier,
    handler(req, res) {
      router(req as Request, res as Response, (error?: unknown) => {
        if (!error) return toGateway(req, res);
        const { status = 500 } = error as { status?: number };
        if (status === 500) log.error({ error }, 'the sandbox failed');
        sendJson(res, status, { error_description: messageOf(error) });
      });
    },
    async close() {
      caller.close();
      await gateway.close();
      journal.close();
    },
  };
}
