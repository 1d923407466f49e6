import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { ROUTES } from '../../src/server/routes.js';
import { newKeyPem, SHOP } from '../support/gateway.js';
import { BIN } from '../support/cli.js';
import { logIn } from '../support/login.js';
import { pki } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { freePort, temporaryFolder } from '../support/servers.js';
import { tool } from '../support/tools.js';
import { CASES, EVERYTHING, helm, read, REDIS } from './chart.js';
import { gatewayAt, launch } from './support.js';

describeWith({ tools: [tool('helm'), 'redis-server'] }, 'the Helm chart', () => {
  let folder;
  beforeEach(() => void (folder = temporaryFolder()));
  afterEach(() => folder.remove());

  /** The manifests, with the first of each kind also under that kind's name. */
  async function render(values = {}) {
    const all = parseAllDocuments(await helm(['template', 'login'], values)).map((document) => document.toJS());
    return { all, ...Object.fromEntries(all.toReversed().map((manifest) => [manifest.kind, manifest])) };
  }

  test.each(CASES)('with %s, passes helm lint', async (_what, values, count) => {
    expect(await helm(['lint', '--strict'], values)).toContain('0 chart(s) failed');
    expect((await render(values)).all).toHaveLength(count);
  });

  test.each([
    ['two replicas in memory', { replicaCount: 2 }, 'cannot share the memory store'],
    ['the same in long form', { replicaCount: 2, config: { store: { memory: {} } } }, 'cannot share the memory store'],
    ['autoscaling in memory', { autoscaling: { enabled: true } }, 'cannot share the memory store'],
    ['a policy that cuts Redis off', { config: REDIS, networkPolicy: { enabled: true } }, 'networkPolicy.egress'],
    ['a private key in the ConfigMap', { files: { 'signing.pem': newKeyPem() } }, 'belongs in one of existingSecrets'],
    ['an unknown value', { replicas: 2 }, 'replicas'],
  ])('refuses %s', async (_what, values, message) => {
    await expect(render(values)).rejects.toThrow(message);
  });

  test('restarts the pods when the configuration or a file changes, and only then', async () => {
    const checksums = [];
    for (const values of [{}, { service: { port: 81 } }, { config: REDIS }, { files: { a: 'b' } }]) {
      checksums.push((await render(values)).Deployment.spec.template.metadata.annotations['checksum/config']);
    }
    expect(checksums.map((checksum) => checksums.indexOf(checksum))).toEqual([0, 0, 2, 3]);
  });

  test('derives the ingress, the cache and the time to stop from the configuration', async () => {
    const { Ingress: ingress, ConfigMap: map, Deployment: deployment } = await render(EVERYTHING);
    expect(ingress.spec.rules).toMatchObject([{ host: 'example.org' }]);
    expect(ingress.spec.rules[0].http.paths.at(-1).path).toBe('/login/readyz');
    const pod = deployment.spec.template.spec;
    const writable = pod.containers[0].volumeMounts.filter(({ readOnly }) => !readOnly);
    expect(writable).toMatchObject([{ mountPath: parse(map.data['config.yaml']).trust.euLists.cacheDir }]);
    expect([pod.terminationGracePeriodSeconds, deployment.spec.replicas]).toEqual([30, undefined]);
  });

  test.each(['', '/sso'])('publishes under "%s" every route but those for the cluster itself', async (base) => {
    const { Ingress: ingress } = await render({
      config: { issuer: `https://a.test${base}` },
      ingress: { enabled: true },
    });
    const published = (route) =>
      ingress.spec.rules[0].http.paths.some(
        ({ path, pathType }) =>
          base + route === path || (pathType === 'Prefix' && (base + route).startsWith(`${path}/`)),
      );
    // A site's routes arrive under the site's own host.
    const routes = ['/gate/check', ...ROUTES.map(({ path }) => path).filter((path) => !path.startsWith('/_lear/'))];
    expect(routes.filter((route) => !published(route))).toEqual(['/gate/check', '/readyz', '/metrics']);
  });

  test('has Prometheus read the metrics Service', async () => {
    const { all, ServiceMonitor: monitor, PrometheusRule: rule } = await render(EVERYTHING);
    const { metadata, spec } = all.findLast(({ kind }) => kind === 'Service');
    expect(metadata.labels).toMatchObject(monitor.spec.selector.matchLabels);
    expect(monitor.spec.endpoints).toMatchObject([{ port: spec.ports[0].name, interval: '30s' }]);
    expect(rule.spec).toEqual(parse(read('config/alerts.yaml')));
  });

  test("meets the restricted pod security standard, and has the package's version", async () => {
    const pod = (await render()).Deployment.spec.template.spec;
    expect(pod.securityContext).toMatchObject({ runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } });
    expect(pod.containers[0]).toMatchObject({
      image: `lear-gateway:${JSON.parse(read('package.json')).version}`,
      securityContext: {
        allowPrivilegeEscalation: false,
        readOnlyRootFilesystem: true,
        capabilities: { drop: ['ALL'] },
      },
    });
  });

  test("renders a configuration on which the gateway answers the pod's probes and a login", async () => {
    const onLoopback = async () => ({ host: '127.0.0.1', port: await freePort() });
    const config = {
      ...REDIS,
      issuer: 'https://example.test/sso',
      listen: await onLoopback(),
      metrics: { listen: await onLoopback() },
      shutdown: { delaySeconds: 0 },
      trust: { anchors: ['root.pem'] },
      clients: [{ ...SHOP, client_secret: '${file:shop.secret}' }],
    };
    const manifests = await render({ replicaCount: 2, config, files: { 'root.pem': (await pki()).root.pem } });
    const [container] = manifests.Deployment.spec.template.spec.containers;
    const volume = { ...manifests.ConfigMap.data, 'signing.pem': newKeyPem(), 'shop.secret': SHOP.client_secret };
    for (const [name, text] of Object.entries(volume)) writeFileSync(join(folder.path, name), text);
    const args = container.args.map((word) => word.replace(container.volumeMounts[0].mountPath, folder.path));
    const urlOf = (port) => `http://127.0.0.1:${container.ports.find(({ name }) => name === port).containerPort}`;

    const redis = await startRedis();
    const pod = await launch([process.execPath, BIN, ...args], /"listening"/, { env: { REDIS_URL: redis.url } });
    try {
      const probes = ['startup', 'liveness', 'readiness'].map((kind) => container[`${kind}Probe`].httpGet);
      for (const { port, path } of [...probes, { port: 'metrics', path: '/metrics' }]) {
        expect([path, (await fetch(urlOf(port) + path)).status]).toEqual([path, 200]);
      }
      expect((await logIn(gatewayAt(config.issuer, urlOf('http')))).claims.iss).toBe(config.issuer);

      // Without Redis no new pod starts, and one that runs goes on serving its keys.
      await redis.kill();
      const statuses = await Promise.all(probes.map(async ({ path }) => (await fetch(urlOf('http') + path)).status));
      expect(statuses).toEqual([503, 200, 200]);
    } finally {
      await pod.close().finally(redis.stop);
    }
  });
});
