// Serves the whole demo on one port: the marketplace at /, its API at /api, and a sandbox gateway at /gateway.
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import express, { type ErrorRequestHandler } from 'express';
import { randomToken } from '../common/secrets.js';
import { getErrorMessage } from '../common/text.js';
import { createSandbox } from '../sandbox/index.js';
import { createDemoCatalogApi } from './catalog-api.js';
import { createDemoIssueAndRevokeRoutes } from './employer.js';
import { assets } from './layout.js';
import { createMarketplaceRoutes } from './marketplace.js';
import { createDemoReceiptChecker } from './orders.js';
import { buildDemoSettings } from './settings.js';

export interface RunningDemo {
  url: string;
  close(): Promise<void>;
}

const DEMO_LISTEN_HOST = '127.0.0.1';

async function listenOnPortOrAnyFree(server: Server, port: number): Promise<number> {
  try {
    await once(server.listen(port, DEMO_LISTEN_HOST), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (port === 0 || (code !== 'EADDRINUSE' && code !== 'EACCES')) throw error;
    return listenOnPortOrAnyFree(server, 0);
  }
}

// Sends errors as JSON, because Express's default error handler would send a stack trace.
const sendJsonError: ErrorRequestHandler = (error: { status?: number }, _req, res, _next) => {
  res.status(error.status ?? 500).json({ error_description: getErrorMessage(error) });
};

/** Starts the demo on `port`, or on any free port if `port` is unavailable. */
export async function startDemo(port: number): Promise<RunningDemo> {
  const app = express().disable('x-powered-by');
  const server = createServer(app);
  const url = new URL(`http://${DEMO_LISTEN_HOST}:${await listenOnPortOrAnyFree(server, port)}`).origin;
  const stopListening = (): Promise<unknown> => new Promise((resolve) => server.close(resolve).closeAllConnections());

  try {
    const registration = { issuer: `${url}/gateway`, clientId: 'marketplace', clientSecret: randomToken(32) };
    const { issuer } = registration;
    const settings = { values: buildDemoSettings(url, registration) };
    const sandbox = await createSandbox({ settings, issuer, listener: url, walletName: 'Demo Wallet' });
    // Redirect other host names to 127.0.0.1. Cookies set for `localhost` would not be sent to the registered redirect
    // URI.
    app.use((req, res, next) => (`http://${req.host}` === url ? next() : res.redirect(`${url}/`)));
    app.all(/^\/(gateway|\.well-known)(\/|$)/, sandbox.handler);
    app.use('/issuer', createDemoIssueAndRevokeRoutes(sandbox));
    app.use('/api', createDemoCatalogApi(issuer));
    app.get('/wallet', (req, res) => res.redirect(`/gateway/sandbox${req.url}`));
    app.use(assets, createMarketplaceRoutes(url, registration, createDemoReceiptChecker(sandbox)), sendJsonError);
    return { url, close: () => stopListening().then(() => sandbox.close()) };
  } catch (error) {
    await stopListening();
    throw error;
  }
}
