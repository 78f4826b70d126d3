import { readFile } from 'node:fs/promises';
import { METHODS, validateHeaderName } from 'node:http';
import { isIP } from 'node:net';
import { text } from 'node:stream/consumers';
import { parseTarget } from '../../http/target.js';
import type { ExplainRequest } from '../../tools/explain/explain.js';
import { UsageError } from '../command.js';

export interface RequestOptions {
  request?: string;
  header?: string[];
  data?: string;
  response?: string;
  responseHeader?: string[];
  status?: string;
  address: string;
}

/** The headers of which Node keeps the first line and drops repeats (see `message.headers` in its manual). */
const FIRST_WINS =
  /^(age|authorization|content-(length|type)|etag|expires|from|host|if-(un)?modified-since|last-modified|location|max-forwards|proxy-authorization|referer|retry-after|server|user-agent)$/;

/** The request that the gateway would see if curl were given these options, and what was assumed on the way. */
export async function readRequest(
  options: RequestOptions,
  url: string,
): Promise<{ request: ExplainRequest; notes: string[] }> {
  const method = (options.request ?? (options.data === undefined ? 'GET' : 'POST')).toUpperCase();
  if (!METHODS.includes(method)) throw new UsageError(`"${method}" is not an HTTP method.`);
  if (!/^(\/|https?:\/\/)/i.test(url))
    throw new UsageError(`"${url}" is no path or URL. Start it with / or http://.`);
  if (!isIP(options.address)) throw new UsageError(`--address "${options.address}" is not an IP address.`);
  const { response, responseHeader, status = '200' } = options;
  if (!/^[2-5]\d\d$/.test(status)) throw new UsageError('--status takes a code from 200 to 599.');

  const headers = readHeaders(options.header ?? []);
  const host = parseTarget(url)?.authority;
  if (host !== undefined) headers.host ??= host;
  const request: ExplainRequest = { method, url, headers, address: options.address.replace(/^::ffff:/, '') };
  const notes: string[] = [];
  if (options.data !== undefined) {
    if (headers['content-encoding'])
      throw new UsageError('give the body decoded, and leave out Content-Encoding.');
    request.body = await readBody(options.data);
    if (headers['content-type'] === undefined && isJson(request.body)) {
      headers['content-type'] = 'application/json';
      notes.push("The body is taken as JSON. With curl, add -H 'Content-Type: application/json'.");
    }
    headers['content-type'] ??= 'application/x-www-form-urlencoded';
  }
  if ((response ?? responseHeader ?? options.status) !== undefined) {
    request.response = {
      status: Number(status),
      headers: readHeaders(responseHeader ?? []),
      body: await readBody(response ?? ''),
    };
  }
  return { request, notes };
}

function readHeaders(lines: readonly string[]): Record<string, string> {
  const headers: Record<string, string> = Object.create(null);
  for (const line of lines) {
    const colon = line.indexOf(':');
    const name = line.slice(0, Math.max(colon, 0)).toLowerCase();
    try {
      validateHeaderName(name);
    } catch {
      throw new UsageError(`"${line}" is not a header. Write it like 'Name: value'.`);
    }
    // Node reads each byte of a header as one character.
    const value = Buffer.from(line.slice(colon + 1).trim()).toString('latin1');
    if (headers[name] === undefined) headers[name] = value;
    else if (!FIRST_WINS.test(name)) headers[name] += `${name === 'cookie' ? ';' : ','} ${value}`;
  }
  return headers;
}

async function readBody(argument: string): Promise<string> {
  if (!argument.startsWith('@')) return argument;
  const file = argument.slice(1);
  try {
    return await (file === '-' ? text(process.stdin) : readFile(file, 'utf8'));
  } catch (error) {
    throw new UsageError(`cannot read ${file}: ${(error as Error).message}`);
  }
}

function isJson(body: string): boolean {
  try {
    JSON.parse(body.replace(/^\uFEFF/, ''));
    return true;
  } catch {
    return false;
  }
}
