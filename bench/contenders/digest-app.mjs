// Answers a POST with the digest of its body, and a GET with the file BODY. The gate is ahead of it if CONFIG is set.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import express from 'express';
import { createGate } from '../../dist/index.js';
import { announce } from './announce.mjs';

const app = express().set('etag', false);
if (process.env.CONFIG) app.use((await createGate({ config: process.env.CONFIG })).middleware());
app.get('/api/ping', (_, response) => response.end());
app.use(async (request, response) => {
  if (request.method === 'GET') return response.type('json').end(await readFile(process.env.BODY));
  const digest = createHash('sha1');
  for await (const chunk of request) digest.update(chunk);
  response.json(digest.digest('hex'));
});
announce(app);
