// Assembles a sandbox: the real gateway with all its checks, plus a throwaway CA, credential issuer and wallet. One
// HTTP request handler serves all of them.
import type { RequestListener } from 'node:http';
import { Router, type Request, type Response } from 'express';
import { createGateway } from '../app.js';
import { getErrorMessage } from '../common/text.js';
import { isLoopback } from '../config/fields.js';
import type { CredentialVerifier } from '../credential/verdict.js';
import type { Outbound } from '../http/outbound.js';
import { sendJson } from '../http/respond.js';
import { parseIssuerUrl } from '../http/issuer-url.js';
import { createMetrics } from '../telemetry/metrics.js';
import { SILENT, type Log } from '../telemetry/telemetry.js';
import type { SandboxDeps } from './deps.js';
import { createLoopbackClient } from './http-client.js';
import { createControlRoutes } from './controls.js';
import { OpenId4VciIssuer } from '../issuing/openid4vci/issuer.js';
import { ActivityLog, type ActivityEntry } from './activity-log.js';
import type { SandboxRevocationLists } from './revocation-lists.js';
import type { SimulatedClientDeps } from './login.js';
import { isolateFromProduction, buildSandboxConfig, type SettingsInput } from './settings.js';
import { CREDENTIAL_ISSUER_PATH, createPublicRoutes } from './public-routes.js';
import { openFixtures } from './fixtures.js';

export interface SandboxOptions {
  settings: SettingsInput;
  issuer: string;
  /** The local origin at which this process can reach the sandbox's request handler. */
  listener: string;
  /** A folder that preserves the sandbox's keys, companies and revocations across restarts. */
  dir?: string;
  walletName?: string;
  /** Receives the gateway's warnings and errors. By default errors go to the console. */
  log?: Log;
  /** Called with each new entry of the activity log. */
  onEntry?: (entry: ActivityEntry) => void;
}

export interface RunningSandbox extends SandboxDeps {
  handler: RequestListener;
  verifier: CredentialVerifier;
  close(): Promise<void>;
}

const ERRORS_ONLY_LOG: Log = { ...SILENT.log, error: (fields, message) => console.error(message, fields) };

/**
 * Serves the gateway's requests for the sandbox's own CRL and status lists in-process, so that the user's `outbound`
 * settings do not have to allow loopback addresses.
 */
const interceptSandboxLists =
  (lists: SandboxRevocationLists, outbound: Outbound): Outbound =>
  async (request) => {
    const list = await lists.getByUrl(request.url);
    if (!list) return outbound(request);
    return { body: list.body, contentType: list.type, maxAgeSeconds: request.purpose === 'crl' ? undefined : 0 };
  };

export async function createSandbox(options: SandboxOptions): Promise<RunningSandbox> {
  const { settings, issuer, listener, dir, walletName = 'Sandbox Wallet', log = ERRORS_ONLY_LOG } = options;
  const issuerUrl = parseIssuerUrl(issuer);
  const home = `${isLoopback(new URL(issuer)) ? issuerUrl.origin : listener}${issuerUrl.basePath}/`;
  const fixtures = await openFixtures({ dir, issuer });
  const { authority, lists } = fixtures;
  const sandboxConfig = await buildSandboxConfig(settings, {
    issuer,
    authority,
    wallet: { name: walletName, url: `${home}sandbox/wallet` },
  });
  const config = isolateFromProduction(sandboxConfig, settings.values, log);

  const activityLog = new ActivityLog(options.onEntry);
  const metrics = createMetrics();
  const gateway = await createGateway(config, {
    now: Date.now,
    telemetry: { log: activityLog.wrapLog(log), metrics },
    metrics: config.metrics.enabled ? () => metrics.render() : undefined,
    isServing: () => true,
    decorators: {
      outbound: (outbound) => interceptSandboxLists(lists, outbound),
      verifier: (verifier) => activityLog.wrapVerifier(verifier),
    },
  });

  const httpClient = createLoopbackClient(issuerUrl.origin, listener);
  const issuance = new OpenId4VciIssuer(issuerUrl.url(CREDENTIAL_ISSUER_PATH));
  const defaultClient = config.clients.find(({ grant_types: grants }) => grants.includes('authorization_code'));
  const findClient: SimulatedClientDeps['findClient'] = (id) =>
    id === undefined ? defaultClient : gateway.findClient(id);
  const deps = {
    ...fixtures,
    config,
    issuerUrl,
    home,
    issuance,
    activityLog,
    walletName,
    send: httpClient.send,
    findClient,
  };
  const router = Router().use(createPublicRoutes(issuerUrl, issuance, lists), createControlRoutes(deps));
  const gatewayHandler = activityLog.wrapHandler(gateway.handler);

  return {
    ...deps,
    verifier: gateway.verifier,
    handler(req, res) {
      router(req as Request, res as Response, (error?: unknown) => {
        if (!error) return gatewayHandler(req, res);
        const { status = 500 } = error as { status?: number };
        if (status === 500) log.error({ error }, 'the sandbox failed');
        sendJson(res, status, { error_description: getErrorMessage(error) });
      });
    },
    async close() {
      httpClient.close();
      await gateway.close();
      activityLog.close();
    },
  };
}
