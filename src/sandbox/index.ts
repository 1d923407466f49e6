// Assembles a sandbox: the real gateway with all its checks, plus a throwaway CA, credential issuer and wallet. One
// HTTP request handler serves all of them.
import type { RequestListener } from 'node:http';
import { Router, type Request, type Response } from 'express';
import { createGateway } from '../app.js';
import { getErrorMessage } from '../common/text.js';
import { isLoopbackUrl } from '../config/fields.js';
import type { CredentialVerifier } from '../credential/verdict.js';
import type { OutboundFetch } from '../http/outbound.js';
import { sendJson } from '../http/respond.js';
import { parseIssuerUrl } from '../http/issuer-url.js';
import { createMetrics } from '../telemetry/metrics.js';
import { NOOP_TELEMETRY, type Log } from '../telemetry/telemetry.js';
import type { SandboxDeps } from './deps.js';
import { createLoopbackHttpClient } from './http-client.js';
import { createSandboxUiRoutes } from './controls.js';
import { OpenId4VciIssuer } from '../issuing/openid4vci/issuer.js';
import { SandboxActivityLog, type SandboxActivityEntry } from './activity-log.js';
import type { SandboxRevocationLists } from './revocation-lists.js';
import type { SimulatedClientDeps } from './login.js';
import { removeProductionPostUrlsAndCacheDir, buildSandboxConfig, type UnvalidatedSettings } from './settings.js';
import { CREDENTIAL_ISSUER_PATH, createIssuanceAndRevocationRoutes } from './public-routes.js';
import { loadOrCreateSandboxFixtures } from './fixtures.js';

export interface SandboxOptions {
  settings: UnvalidatedSettings;
  issuer: string;
  /** The local origin at which this process can reach the sandbox's request handler. */
  listener: string;
  /** A folder that preserves the sandbox's keys, companies and revocations across restarts. */
  dir?: string;
  walletName?: string;
  /** Receives the gateway's warnings and errors. By default errors go to the console. */
  log?: Log;
  /** Called with each new entry of the activity log. */
  onEntry?: (entry: SandboxActivityEntry) => void;
}

export interface RunningSandbox extends SandboxDeps {
  handler: RequestListener;
  verifier: CredentialVerifier;
  close(): Promise<void>;
}

const ERRORS_ONLY_LOG: Log = { ...NOOP_TELEMETRY.log, error: (fields, message) => console.error(message, fields) };

/**
 * Serves the gateway's requests for the sandbox's own CRL and status lists in-process, so that the user's `outbound`
 * settings do not have to allow loopback addresses.
 */
const serveRevocationListsInProcess =
  (lists: SandboxRevocationLists, outbound: OutboundFetch): OutboundFetch =>
  async (request) => {
    const list = await lists.getByUrl(request.url);
    if (!list) return outbound(request);
    return { body: list.body, contentType: list.type, maxAgeSeconds: request.purpose === 'crl' ? undefined : 0 };
  };

export async function createSandbox(options: SandboxOptions): Promise<RunningSandbox> {
  const { settings, issuer, listener, dir, walletName = 'Sandbox Wallet', log = ERRORS_ONLY_LOG } = options;
  const issuerUrl = parseIssuerUrl(issuer);
  const home = `${isLoopbackUrl(new URL(issuer)) ? issuerUrl.origin : listener}${issuerUrl.basePath}/`;
  const fixtures = await loadOrCreateSandboxFixtures({ dir, issuer });
  const { authority, lists } = fixtures;
  const sandboxConfig = await buildSandboxConfig(settings, {
    issuer,
    authority,
    wallet: { name: walletName, url: `${home}sandbox/wallet` },
  });
  const config = removeProductionPostUrlsAndCacheDir(sandboxConfig, settings.values, log);

  const activityLog = new SandboxActivityLog(options.onEntry);
  const metrics = createMetrics();
  const gateway = await createGateway(config, {
    now: Date.now,
    telemetry: { log: activityLog.captureAuditRecords(log), metrics },
    metrics: config.metrics.enabled ? () => metrics.render() : undefined,
    isServing: () => true,
    decorators: {
      outbound: (outbound) => serveRevocationListsInProcess(lists, outbound),
      verifier: (verifier) => activityLog.captureVerifierVerdicts(verifier),
    },
  });

  const httpClient = createLoopbackHttpClient(issuerUrl.origin, listener);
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
  const router = Router().use(
    createIssuanceAndRevocationRoutes(issuerUrl, issuance, lists),
    createSandboxUiRoutes(deps),
  );
  const gatewayHandler = activityLog.captureHttpResponses(gateway.handler);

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
