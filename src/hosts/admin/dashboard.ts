import { fileURLToPath } from 'node:url';
import express, { type RequestHandler, type Router } from 'express';

// A browser needs the compiled modules. This path reaches them from src/ and dist/ alike.
const ASSETS = fileURLToPath(new URL('../../../dist/hosts/admin/dashboard/', import.meta.url));

const CONTENT_SECURITY_POLICY = [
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

const securityHeaders: RequestHandler = (_request, response, next) => {
  response.set({
    'Content-Security-Policy': CONTENT_SECURITY_POLICY,
    'X-Content-Type-Options': 'nosniff',
    'X-Frame-Options': 'DENY',
    'Referrer-Policy': 'no-referrer',
    'Cache-Control': 'no-cache',
  });
  next();
};

const page: RequestHandler = (request, response) => {
  const [path = ''] = request.originalUrl.split('?');
  // The page uses relative URLs, so its own URL must end in a slash. The redirect is relative too, because a
  // proxy in front may have stripped a path prefix.
  if (path.endsWith('/')) response.sendFile('index.html', { root: ASSETS });
  else response.redirect(`./${path.slice(path.lastIndexOf('/') + 1)}/`);
};

/** The dashboard's page and assets. They hold no data, so they need no token. */
export function dashboard(): Router {
  return express
    .Router()
    .get('/', securityHeaders, page)
    .use('/assets', securityHeaders, express.static(ASSETS, { index: false, redirect: false }));
}
