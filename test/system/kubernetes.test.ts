import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { start } from '../support/cli.js';
import { answering, listen, send } from '../support/http.js';
import { replayDockerfile } from './support/image.js';
import { find, render } from './support/manifests.js';
import { validate } from './support/schemas.js';

const MONITORING = 'k8s/overlays/monitoring';
const REDIS = 'k8s/overlays/redis';

test.each([
  ['k8s', 7],
  [MONITORING, 10],
  [REDIS, 10],
])('%s renders, and fits the schemas', async (path, count) => {
  const objects = await render(path);
  expect(objects).toHaveLength(count);
  for (const object of objects) await validate(object);
});

test.each([
  ['Deployment', '"readOnlyRootFilesystem"', '"readOnlyRootFileSystem"'],
  ['Deployment', '"containerPort":8080', '"containerPort":"http"'],
  ['NetworkPolicy', '"from"', '"form"'],
  ['ServiceMonitor', '"interval"', '"intervall"'],
  ['PrometheusRule', '"for"', '"four"'],
])('a %s with %s written as %s is refused', async (kind, right, wrong) => {
  const text = JSON.stringify(find(await render(MONITORING), kind));
  await expect(validate(JSON.parse(text.replace(right, wrong)))).rejects.toThrow(
    /unknown fields|must be integer/,
  );
});

test('the objects agree on labels, ports and the time to shut down', async () => {
  const objects = await render(MONITORING);
  const { metadata, spec: pod } = find(objects, 'Deployment').spec.template;
  const admin = find(objects, 'Service', 'versiongate-admin');
  const monitor = find(objects, 'ServiceMonitor').spec;
  const policy = find(objects, 'NetworkPolicy').spec;
  const selectors = [
    find(objects, 'Service').spec.selector,
    admin.spec.selector,
    find(objects, 'PodDisruptionBudget').spec.selector.matchLabels,
    policy.podSelector.matchLabels,
  ];
  for (const selector of selectors) expect(selector).toEqual(metadata.labels);
  expect(admin.metadata.labels).toEqual(monitor.selector.matchLabels);
  expect(monitor.endpoints[0].port).toBe(admin.spec.ports[0].name);
  expect(policy.ingress.filter(({ from }) => !from)).toEqual([{ ports: [{ port: 'http' }] }]);

  const config = parse(find(objects, 'ConfigMap').data['versiongate.yaml']);
  const ports = Object.fromEntries(pod.containers[0].ports.map((port) => [port.name, port.containerPort]));
  expect(config.listen).toContain(`0.0.0.0:${ports.http}}`);
  expect(config.admin.listen).toContain(`0.0.0.0:${ports.admin}}`);
  const seconds = (duration) => Number(/^(\d+)s$/.exec(duration)[1]);
  const { delay, timeout } = config.shutdown;
  expect(pod.terminationGracePeriodSeconds).toBeGreaterThan(seconds(delay) + seconds(timeout));
});

test('the Redis overlay points the gateway at a Redis that only the gateway can reach', async () => {
  const objects = await render(REDIS);
  const redis = (kind) => find(objects, kind, 'versiongate-redis').spec;
  const gateway = find(objects, 'Deployment').spec.template;
  const { labels } = redis('StatefulSet').template.metadata;
  expect(redis('Service').selector).toEqual(labels);
  expect(labels).not.toEqual(gateway.metadata.labels);
  expect(redis('NetworkPolicy')).toMatchObject({
    podSelector: { matchLabels: labels },
    ingress: [{ from: [{ podSelector: { matchLabels: gateway.metadata.labels } }] }],
  });
  const value = `redis://versiongate-redis:${redis('Service').ports[0].port}`;
  expect(gateway.spec.containers[0].env).toContainEqual({ name: 'REDIS_URL', value });

  const configIn = (rendered) => parse(find(rendered, 'ConfigMap').data['versiongate.yaml']);
  const state = { redis: expect.stringMatching(/^\$\{REDIS_URL\}$/), wait: 'forever' };
  expect(configIn(objects)).toEqual({ ...configIn(await render('k8s')), state });
});

test("the image's files, started as the pod starts them, pass the probes, serve and stop", async () => {
  const objects = await render('k8s');
  const pod = find(objects, 'Deployment').spec.template.spec;
  const [container] = pod.containers;
  const image = await replayDockerfile();
  expect(existsSync(join(image.cwd, 'node_modules/typescript'))).toBe(false);
  expect(image.user).toBe(`${pod.securityContext.runAsUser}:${pod.securityContext.runAsGroup}`);
  expect(container.args).toEqual(image.cmd);

  const inImage = (word) => (word.startsWith('/') ? join(image.root, word) : word);
  for (const { name, mountPath } of container.volumeMounts) {
    mkdirSync(inImage(mountPath), { recursive: true });
    const { configMap } = pod.volumes.find((volume) => volume.name === name);
    const files = configMap ? find(objects, 'ConfigMap', configMap.name).data : {};
    for (const [file, text] of Object.entries(files)) writeFileSync(join(inImage(mountPath), file), text);
  }
  const upstream = await listen(answering({ id: 7 }));
  const variables = Object.fromEntries(container.env.map(({ name, value }) => [name, inImage(value)]));
  const [program, ...args] = [...image.entrypoint, ...container.args].map(inImage);
  const env = { ...image.env, ...variables, API_URL: upstream.url };
  const running = start(program, args, { cwd: image.cwd, env });
  const { url, adminUrl } = JSON.parse((await running.waitFor(/^.*"msg":"listening".*\n/m))[0]);
  const probe = async ({ httpGet: { port, path } }) =>
    (await send({ http: url, admin: adminUrl }[port], path)).status;

  for (const kind of ['startup', 'readiness', 'liveness'])
    expect(await probe(container[`${kind}Probe`]), kind).toBe(200);
  expect((await send(url, '/widgets/7')).json).toEqual({ id: 7 });

  running.child.kill('SIGTERM');
  await expect.poll(() => probe(container.readinessProbe)).toBe(503);
  expect(await probe(container.livenessProbe)).toBe(200);
  expect((await send(url, '/widgets/7')).json).toEqual({ id: 7 });
  expect((await running.exited).code).toBe(0);
});
