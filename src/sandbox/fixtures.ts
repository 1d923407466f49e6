// All that a sandbox makes up, without a server: `issue` needs no more than this.
import { X509Certificate } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { siteOf } from '../http/issuer-url.js';
import { Authority } from './authority.js';
import { Credentials } from './credentials.js';
import { Lists, LISTS_PATH } from './revocation-lists.js';
import { SANDBOX_AUTHORITY } from '../common/sandbox-root.js';
import { Members } from './users.js';
import { DamagedFolder, folderShelf, memoryShelf, writeWhole } from './state-store.js';

export const USUAL_PORT = 8080;

export interface World {
  authority: Authority;
  members: Members;
  lists: Lists;
  credentials: Credentials;
}

function isSandboxRoot(file: string): boolean {
  try {
    return new X509Certificate(readFileSync(file)).subject.includes(SANDBOX_AUTHORITY);
  } catch {
    return false;
  }
}

/** Without an `issuer`, credentials name the lists at the address where the folder's sandbox last ran. */
export async function openWorld({ dir, issuer }: { dir?: string; issuer?: string }): Promise<World> {
  const anchor = dir === undefined ? undefined : join(dir, 'anchor.pem');
  if (anchor && existsSync(anchor) && !isSandboxRoot(anchor)) {
    throw new DamagedFolder(
      `${anchor} is not a sandbox's root, and is left alone. Give the sandbox a folder of its own.`,
    );
  }
  // The folder itself stays open to others, such as a container that reads the root.
  if (dir !== undefined) mkdirSync(dir, { recursive: true });
  const shelf = dir === undefined ? memoryShelf() : folderShelf(join(dir, 'sandbox-state'));
  if (issuer !== undefined) shelf.put('issuer', issuer);
  const listsUrl = siteOf(shelf.get<string>('issuer') ?? `http://127.0.0.1:${USUAL_PORT}`).url(LISTS_PATH);

  const authority = await Authority.open(shelf, listsUrl);
  if (anchor) writeWhole(anchor, authority.root.pem, 0o644);
  const members = new Members(shelf);
  const lists = new Lists(authority, members);
  return { authority, members, lists, credentials: new Credentials(authority, lists) };
}
