// An Express app that serves the pages itself, with the gate ahead of it if CONFIG is set.
import express from 'express';
import { createGate } from '../../dist/index.js';
import { pagesOf } from '../widgets.mjs';
import { announce } from './announce.mjs';

const pages = pagesOf(1000).map((page) => JSON.parse(page));
const app = express();
// The middleware does this too, and Express runs faster for it. See `loosen` in src/hosts/express/app-host.ts.
if (process.env.LOOSEN)
  app.use((request, response, next) => {
    const [{ complete }, { sendDate }] = [request, response];
    delete request.complete;
    delete response.sendDate;
    request.complete = complete;
    response.sendDate = sendDate;
    next();
  });
if (process.env.CONFIG) app.use((await createGate({ config: process.env.CONFIG })).middleware());
announce(app.get('/api/widgets', (request, response) => response.json(pages[request.query.page])));
