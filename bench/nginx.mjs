import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch, scratchFolder } from './processes.mjs';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** One nginx process that forwards to `urls` over keep-alive connections. */
export function startNginx(urls, core) {
  const servers = urls.map((url) => `server ${new URL(url).host} fail_timeout=1s;`).join(' ');
  const upstream = `upstream behind { ${servers} keepalive 64; keepalive_requests 100000000; }`;
  return startNginxWith(
    upstream,
    'proxy_pass http://behind; proxy_http_version 1.1; proxy_set_header Connection "";',
    core,
  );
}

/** `http` and `location` are directives for those blocks. */
export async function startNginxWith(http, location, core) {
  const folder = scratchFolder();
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder}/${name};`,
  );
  writeFileSync(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid ${folder}/pid; events {}
    http {
      access_log off; keepalive_requests 100000000; ${temporary.join(' ')} ${http}
      server { listen 127.0.0.1:${port}; location / { ${location} } }
    }`,
  );
  const nginx = launch(['nginx', '-e', `${folder}/error.log`, '-c', `${folder}/nginx.conf`], { core });
  const url = `http://127.0.0.1:${port}`;
  for (let tries = 0; tries < 100; tries++) {
    if (await fetch(`${url}/api/widgets`).catch(() => false)) return { ...nginx, url };
    await sleep(50);
  }
  throw new Error('nginx did not start');
}
