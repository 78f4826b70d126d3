// @fastify/http-proxy, forwarding only.
import proxy from '@fastify/http-proxy';
import Fastify from 'fastify';

const app = Fastify().register(proxy, { upstream: process.env.UPSTREAM });
console.log(JSON.stringify({ url: await app.listen({ host: '127.0.0.1', port: 0 }) }));
