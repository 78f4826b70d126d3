import { fileURLToPath } from 'node:url';
import express, { type RequestHandler, type Router } from 'express';

// A browser needs the compiled modules. This path reaches them from src/ and dist/ alike.
const ASSETS = fileURLToPath(new URL('../../../dist/hosts/admin/dashboard/', import.meta.url));

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const protect: RequestHandler = (_request, response, next) => {
  response.set({
    'Content-Security-Policy': POLICY,
    'X-Content-Type-Options': 'nosniff',
    'X-Frame-Options': 'DENY',
    'Referrer-Policy': 'no-referrer',
    'Cache-Control': 'no-cache',
  });
  next();
};

const page: RequestHandler = (request, response) => {
  const [path = ''] = request.originalUrl.split('?');
  // The page's URLs are relative, so under a prefix they need the slash. The redirect is relative too, as a
  // proxy in front may have taken off a prefix of its own.
  if (path.endsWith('/')) response.sendFile('index.html', { root: ASSETS });
  else response.redirect(`./${path.slice(path.lastIndexOf('/') + 1)}/`);
};

/** The dashboard's page and assets. They hold no data, so they need no token. */
export function dashboard(): Router {
  return express
    .Router()
    .get('/', protect, page)
    .use('/assets', protect, express.static(ASSETS, { index: false, redirect: false }));
}
