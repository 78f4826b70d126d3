import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { LOAD_CORE } from './load.mjs';
import { startNginxWith } from './nginx.mjs';
import { writePages } from './pages.mjs';
import { scratchFolder } from './processes.mjs';

/**
 * An upstream so cheap that it is never what is measured. It serves the page that the query names, in the coding that
 * the request accepts, whatever the method. With `&record=1` it instead keeps the request's body in `lastBody`.
 */
export async function startUpstream(kinds) {
  const root = scratchFolder();
  writePages(root, kinds);
  const upstream = {};
  const recorder = createServer(async (request, response) => {
    upstream.lastBody = await buffer(request);
    response.writeHead(200, { 'content-type': 'application/json' }).end(kinds.detailed[0]);
  });
  await once(recorder.listen(0, '127.0.0.1').unref(), 'listening');
  const { url } = await startNginxWith(
    `default_type application/json; open_file_cache max=1000;
    map $http_accept_encoding $coding { gzip gzip; br br; default ""; }
    map $coding $suffix { "" identity; default $coding; }`,
    `if ($arg_record) { proxy_pass http://127.0.0.1:${recorder.address().port}; }
    root ${root}; try_files /$arg_kind-$arg_page.$suffix =404; add_header Content-Encoding $coding;
    error_page 405 =200 $uri?$args;`,
    LOAD_CORE,
  );
  return Object.assign(upstream, { url });
}
