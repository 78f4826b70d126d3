// node:http and undici's dispatch, forwarding only: the least that a Node proxy can do.
import { createServer } from 'node:http';
import { Pool } from 'undici';
import { announce } from './announce.mjs';

const pool = new Pool(process.env.UPSTREAM);

announce(
  createServer((request, response) => {
    const { host: _host, connection: _connection, ...headers } = request.headers;
    let resume;
    pool.dispatch(
      { method: request.method, path: request.url, headers },
      {
        onConnect() {},
        onHeaders(status, lines, onDrain) {
          resume = onDrain;
          response.writeHead(
            status,
            lines.map((line) => line.toString('latin1')),
          );
          return true;
        },
        onData: (chunk) => response.write(chunk) || !response.once('drain', resume),
        onComplete: () => response.end(),
        onError: () => response.destroy(),
      },
    );
  }),
);
