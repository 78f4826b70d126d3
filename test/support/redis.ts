import { connect } from 'node:net';
import { start } from './cli.js';
import { folder } from './files.js';
import { freePort, rawServer } from './http.js';

/** A real Redis on a free loopback port. It keeps its port and its data over `kill` and `restart`. */
export async function startRedis(...settings) {
  const port = await freePort();
  const cwd = folder();
  const args = ['--bind', '127.0.0.1', '--port', port, '--appendonly', 'yes', '--appendfsync', 'always'];
  let running;
  const restart = async () => {
    running = start('redis-server', [...args, ...settings], { cwd });
    await running.waitFor(/Ready to accept connections/);
  };
  const kill = () => {
    running.child.kill('SIGKILL');
    return running.exited;
  };
  await restart();
  return {
    url: `redis://127.0.0.1:${port}`,
    port,
    restart,
    kill,
    signal: (name) => running.child.kill(name),
  };
}

/** A TCP relay to `redis`. After `cutAt(text)`, the next command with that text goes through, but not its reply. */
export async function relayTo(redis) {
  let marker;
  const { url } = await rawServer((client) => {
    const server = connect(Number(redis.port), '127.0.0.1').on('error', () => {});
    let isDoomed = false;
    client.on('data', (bytes) => {
      if (marker && bytes.includes(marker)) [isDoomed, marker] = [true, undefined];
      server.write(bytes);
    });
    server.on('data', (bytes) => (isDoomed ? client.destroy() : client.write(bytes)));
    client.on('close', () => server.destroy());
    server.on('close', () => client.destroy());
  });
  const cutAt = (text) => {
    marker = text;
  };
  return { url: url.replace('http', 'redis'), cutAt };
}
