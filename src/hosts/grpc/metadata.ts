import type { IncomingHttpHeaders } from 'node:http2';
import { headerText, type RequestHeaders, type ResponseHeaders } from '../../http/headers.js';

/** Whether the content type is gRPC. `application/grpc-web` is another protocol, and does not count. */
export function isGrpc(headers: IncomingHttpHeaders): boolean {
  return /^application\/grpc($|[+;])/i.test(headers['content-type'] ?? '');
}

/** A header block without its pseudo-headers. Repeated keys, which Node has joined, are lists again. */
export function metadataOf(parsed: IncomingHttpHeaders, lines: readonly string[]): RequestHeaders {
  const metadata: RequestHeaders = Object.create(null);
  for (let index = 0; index < lines.length; index += 2) {
    const name = lines[index] as string;
    const value = lines[index + 1] as string;
    const earlier = metadata[name];
    // Drop Content-Length too, because the gateway may end a stream before the declared length.
    if (name.startsWith(':') || name === 'content-length') continue;
    if (name === 'cookie') metadata[name] = parsed.cookie;
    else if (earlier === undefined) metadata[name] = value;
    else if (Array.isArray(earlier)) earlier.push(value);
    // Keep only the first value of a field that HTTP allows once, as Node does. It would refuse to send more.
    else if (parsed[name] !== earlier) metadata[name] = [earlier, value];
  }
  return metadata;
}

/** Headers that only caches read. They are left out, because no cache stores a gRPC call. */
const CACHE_HEADER = /^(vary|cache-control)$/i;

/** Lets the code that edits HTTP responses edit metadata. */
export class ResponseMetadata implements ResponseHeaders {
  constructor(private readonly metadata: RequestHeaders) {}

  get(lowerName: string): string | undefined {
    return headerText(this.metadata, lowerName);
  }

  set(name: string, value: string): void {
    if (!CACHE_HEADER.test(name)) this.metadata[name.toLowerCase()] = value;
  }

  append(name: string, value: string): void {
    const lowerName = name.toLowerCase();
    if (!CACHE_HEADER.test(name)) this.metadata[lowerName] = [this.metadata[lowerName] ?? [], value].flat();
  }

  delete(lowerName: string): void {
    delete this.metadata[lowerName];
  }
}
