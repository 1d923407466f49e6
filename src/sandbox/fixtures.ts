// The sandbox's fictional CA, users, revocation lists and credential issuer. They work without an HTTP server, so the
// `issue` command can use them on their own.
import { X509Certificate } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseIssuerUrl } from '../http/issuer-url.js';
import { SandboxCa } from './authority.js';
import { SandboxCredentialIssuer } from './credentials.js';
import { SandboxRevocationLists, SANDBOX_REVOCATION_LISTS_PATH } from './revocation-lists.js';
import { SANDBOX_ROOT_ORGANIZATION } from '../common/sandbox-root.js';
import { SandboxUsers } from './users.js';
import {
  createCorruptStateError,
  createFolderStateStore,
  createMemoryStateStore,
  writeFileAtomically,
} from './state-store.js';

export const DEFAULT_SANDBOX_PORT = 8080;

export interface SandboxFixtures {
  authority: SandboxCa;
  users: SandboxUsers;
  lists: SandboxRevocationLists;
  credentials: SandboxCredentialIssuer;
}

function isSandboxRootCertificateFile(file: string): boolean {
  try {
    return new X509Certificate(readFileSync(file)).subject.includes(SANDBOX_ROOT_ORGANIZATION);
  } catch {
    return false;
  }
}

/**
 * Loads or creates the sandbox's CA and users, in `dir` or else in memory. If `issuer` is omitted, new credentials
 * refer to revocation lists at the URL where a sandbox last ran with this `dir`.
 */
export async function loadOrCreateSandboxFixtures({
  dir,
  issuer,
}: {
  dir?: string;
  issuer?: string;
}): Promise<SandboxFixtures> {
  const anchorFile = dir === undefined ? undefined : join(dir, 'anchor.pem');
  if (anchorFile && existsSync(anchorFile) && !isSandboxRootCertificateFile(anchorFile)) {
    throw createCorruptStateError(
      `${anchorFile} is not a sandbox's root, and is left alone. Give the sandbox a folder of its own.`,
    );
  }
  // The `--dir` folder keeps default permissions, so that another user, such as a container, can read anchor.pem.
  if (dir !== undefined) mkdirSync(dir, { recursive: true });
  const state = dir === undefined ? createMemoryStateStore() : createFolderStateStore(join(dir, 'sandbox-state'));
  if (issuer !== undefined) state.put('issuer', issuer);
  const listsUrl = parseIssuerUrl(state.get<string>('issuer') ?? `http://127.0.0.1:${DEFAULT_SANDBOX_PORT}`).url(
    SANDBOX_REVOCATION_LISTS_PATH,
  );

  const authority = await SandboxCa.open(state, listsUrl);
  if (anchorFile) writeFileAtomically(anchorFile, authority.root.pem, 0o644);
  const users = new SandboxUsers(state);
  const lists = new SandboxRevocationLists(authority, users);
  return { authority, users, lists, credentials: new SandboxCredentialIssuer(authority, lists) };
}
