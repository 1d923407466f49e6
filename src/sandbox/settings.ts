// A user's settings, as a sandbox runs them. Whatever is not named here is passed through.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isObject, listOf, type JsonObject } from '../common/json.js';
import { ConfigError, type Finding, type Path } from '../config/finding.js';
import { parseConfig } from '../config/index.js';
import { loadWith } from '../config/load.js';
import type { Config, Settings } from '../config/schema.js';
import { pemOf } from '../jws/key-pair.js';
import { ANY_LOOPBACK } from '../oidc/clients/redirect-uris.js';
import { ANY_RESOURCE } from '../oidc/resource-indicators.js';
import { SCOPES } from '../oidc/scope.js';
import { NOTARY, type Authority } from './authority.js';

/** Settings as they were written, with the way back to their file. */
export interface Given {
  values: JsonObject;
  /** What their paths are relative to. */
  directory?: string;
  file?: string;
  locate?: (finding: Finding) => Finding;
}

export const DEV_CLIENT = {
  client_id: 'dev',
  client_secret: 'dev-secret',
  client_name: 'your app',
  redirect_uris: ['http://127.0.0.1/callback'],
  grant_types: ['authorization_code', 'refresh_token'],
  scope: SCOPES.join(' '),
  approvals: true,
};

/** Where they name none, the sandbox has `dev`. */
export const namesClients = ({ clients = [] }: JsonObject): boolean => !Array.isArray(clients) || clients.length > 0;

// Each would let a sandbox act as the gateway in production, or on it.
const NEVER_USED = ['store', 'signingKeys'];
const IDENTITY = ['certificate', 'certificateKey', 'registrationCertificate'];

const without = (values: JsonObject, names: string[]): JsonObject =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !names.includes(name)));

/** Reads a configuration whose secrets for production need not be at hand. */
export function readGiven(file: string): Given {
  const used = (path: Path): boolean =>
    ![...NEVER_USED, 'issuer'].includes(String(path[0])) && !IDENTITY.includes(String(path.at(-1)));
  const { config, locate } = loadWith((values, place) => ({ config: { values, ...place }, faults: [] }), file, used);
  return { ...config, file, locate };
}

/** Takes the gateway's certificates and their keys out of every `wallet`, be it a client's or a site's. */
function withoutIdentity(value: unknown, name = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutIdentity(item));
  if (!isObject(value)) return value;
  const members = Object.entries(name === 'wallet' ? without(value, IDENTITY) : value);
  return Object.fromEntries(members.map(([key, member]) => [key, withoutIdentity(member, key)]));
}

/** A section that is no object is left as it is, so that it is reported. */
const amended = (section: unknown = {}, more: (given: JsonObject) => JsonObject): unknown =>
  isObject(section) ? { ...section, ...more(section) } : section;

export interface Additions {
  issuer: string;
  authority: Authority;
  wallet: { name: string; url: string };
}

async function parseWithOwnKeys(
  { values: written, directory }: Given,
  { issuer, authority, wallet }: Additions,
): Promise<Config> {
  const values = withoutIdentity(without(written, NEVER_USED)) as JsonObject;
  const access = await authority.accessCertificate(new URL(issuer).hostname);
  const keyTypes = JSON.stringify(values).includes('"RS256"') ? (['ec', 'rsa'] as const) : (['ec'] as const);
  // Certificates are read from files, which are gone again before anything else could be made to trust them.
  const folder = mkdtempSync(join(tmpdir(), 'lear-sandbox-'));
  const saved = (name: string, pem: string): string => (writeFileSync(join(folder, name), pem), join(folder, name));
  try {
    const settings = {
      rateLimit: false,
      ...values,
      ...(!namesClients(values) && { clients: [DEV_CLIENT], machines: values.machines ?? { open: true } }),
      issuer,
      signingKeys: keyTypes.map((type) => authority.signingKey(type)),
      trust: amended(values.trust, ({ anchors = [], attesters = [] }) => ({
        anchors: [...listOf(anchors), saved('anchor.pem', authority.root.pem)],
        attesters: [...listOf(attesters), NOTARY.id],
      })),
      wallet: amended(values.wallet, ({ webWallets = [] }) => ({
        webWallets: [...listOf(webWallets), wallet],
        certificate: saved('access.pem', access.pem),
        certificateKey: pemOf(access.privateKey),
      })),
    };
    return parseConfig(settings as Settings, { directory });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Throws a `ConfigError` with every fault. */
export async function sandboxConfig(given: Given, additions: Additions): Promise<Config> {
  const config = await parseWithOwnKeys(given, additions).catch((error: unknown) => {
    throw error instanceof ConfigError && given.locate
      ? new ConfigError(error.faults.map(given.locate), given.file)
      : error;
  });
  const { trust, session, wallet, branding, clients } = config;
  const anywhere = {
    redirect_uris: [...DEV_CLIENT.redirect_uris, ANY_LOOPBACK],
    post_logout_redirect_uris: [ANY_LOOPBACK],
    resources: [ANY_RESOURCE],
  };
  return {
    ...config,
    clients: namesClients(given.values) ? clients : clients.map((client) => ({ ...client, ...anywhere })),
    // These two make a revocation show within seconds. The sandbox's own lists are never cached.
    trust: { ...trust, status: trust.status === 'off' ? 'best-effort' : trust.status },
    session: {
      ...session,
      recheckSeconds: Math.min(session.recheckSeconds, 1),
      graceSeconds: session.graceSeconds ?? session.recheckSeconds,
    },
    // The sandbox's wallet was added last, so that a fault in another is reported at its own line. Its button leads.
    wallet: { ...wallet, webWallets: [...wallet.webWallets.slice(-1), ...wallet.webWallets.slice(0, -1)] },
    branding: { ...branding, sandbox: true },
  };
}
