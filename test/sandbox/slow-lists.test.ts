import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { StatusListReader } from '../../src/credential/status/reader.js';
import { loginPage, sandboxes } from './support.js';

const start = sandboxes();
afterEach(() => jest.restoreAllMocks());

/** Begins a login, and resolves once the gateway has fetched a list for it that it will be slow to read. */
async function slowLogin(sandbox, member) {
  const { read } = StatusListReader.prototype;
  const fetched = new Promise((resolve) => {
    jest.spyOn(StatusListReader.prototype, 'read').mockImplementationOnce(async function (list) {
      resolve();
      await sleep(1000);
      return read.call(this, list);
    });
  });
  const done = sandbox.login(member).catch(() => undefined);
  await fetched;
  return { done };
}

test.each(['jwt_vc_json', 'dc+sd-jwt'])('the login after a revocation never gets an older list: %s', async (format) => {
  const sandbox = await start();
  const [ana, eva] = [await sandbox.employee({ format }), await sandbox.employee({ format })];
  const { link } = await loginPage(sandbox);
  const { done } = await slowLogin(sandbox, eva);
  await ana.revoke();
  expect((await sandbox.present(ana, link)).body.reason).toBe('credential_revoked');
  await done;
});

test('the login of an employee who is revoked from the start never gets an older list', async () => {
  const sandbox = await start();
  const { link } = await loginPage(sandbox);
  const { done } = await slowLogin(sandbox, await sandbox.employee());
  const ana = await sandbox.employee({ case: 'revoked' });
  expect((await sandbox.present(ana, link)).body.reason).toBe('credential_revoked');
  await done;
});
