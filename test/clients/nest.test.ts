import 'reflect-metadata';
import { Body, Controller, Get, Module, Param, Patch, Post, Query, Sse } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { of } from 'rxjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openGate } from '../support/hosts.js';
import { send } from '../support/http.js';
import { at } from '../support/widgets.js';

const CONFIG = {
  versions: { supported: ['1', '2'] },
  changes: [
    {
      description: 'Gadgets are now widgets.',
      ops: [{ moved: { from: '/api/gadgets/:id', to: '/api/widgets/:id' } }],
    },
    {
      description: 'name is now title.',
      route: '/api/widgets/*',
      ops: [
        { rename: { from: 'name', to: 'title' } },
        { add: { field: 'currency', default: 'usd' } },
        { query: { rename: { from: 'q', to: 'search' } } },
      ],
    },
  ].map((change) => ({ since: '2', ...change })),
};

/** Applies decorators as the compiler would, which these tests are not set up to do. */
function route({ prototype }, name, decorator, ...parameters) {
  for (const [index, parameter] of parameters.entries()) parameter(prototype, name, index);
  decorator(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
}

class Widgets {
  events() {
    return of({ id: '1', data: { title: 'Bolt' } }, { id: '2', data: 'done' });
  }
  find(id, search) {
    return { id, title: search };
  }
  create(body) {
    return { title: body.title, got: Object.keys(body) };
  }
  update(body) {
    return { got: body };
  }
}
route(Widgets, 'events', Sse('events'));
route(Widgets, 'find', Get(':id'), Param('id'), Query('search'));
route(Widgets, 'create', Post(), Body());
route(Widgets, 'update', Patch(':id'), Body());
Controller('widgets')(Widgets);

async function startNest(mounting) {
  const gate = await openGate(CONFIG);
  const seen = [];
  const later = (req, _res, next) => {
    seen.push(req.originalUrl);
    next();
  };
  class Root {
    configure(consumer) {
      if (mounting === 'a module') consumer.apply(gate.middleware()).forRoutes('{*path}');
      consumer.apply(later).forRoutes(Widgets);
    }
  }
  Module({ controllers: [Widgets] })(Root);
  const app = (await NestFactory.create(Root, { logger: false })).setGlobalPrefix('api');
  if (mounting === 'app.use') app.use(gate.middleware());
  await app.listen(0, '127.0.0.1');
  onTestFinished(() => app.close());
  const url = await app.getUrl();
  return { seen, send: (path, options) => send(url, path, options) };
}

describe.each(['app.use', 'a module'])('a NestJS app that mounts the gate by %s', (mounting) => {
  test('serves old callers from its newest controllers', async () => {
    const app = await startNest(mounting);
    expect((await app.send('/api/gadgets/7?q=Bolt')).json).toEqual({ id: '7', name: 'Bolt' });
    expect(app.seen).toEqual(['/api/widgets/7?search=Bolt']);
    expect((await app.send('/api/widgets/7?search=Bolt', at('2'))).json).toEqual({ id: '7', title: 'Bolt' });

    const created = { name: 'Bolt', got: ['title', 'currency'] };
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await app.send('/api/widgets', { json: { name: 'Bolt' } })).json).toEqual(created);
    expect((await app.send('/api/widgets', { body: 'name=Bolt', headers })).json).toEqual(created);
    const patch = await app.send('/api/widgets/7', {
      method: 'PATCH',
      json: [{ op: 'remove', path: '/name' }],
    });
    expect(patch.json.got).toEqual([{ op: 'remove', path: '/title' }]);

    expect((await app.send('/api/widgets/events')).text).toContain(
      'id: 1\ndata: {"name":"Bolt"}\n\nid: 2\ndata: done\n\n',
    );
    expect((await app.send('/api/widgets/7', at('3'))).json.code).toBe('unsupported-version');
  });
});
