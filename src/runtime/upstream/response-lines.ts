import { type ServerResponse, STATUS_CODES } from 'node:http';
import { connectionOptions, HeaderList } from '../../http/headers.js';
import { writeInterimHead } from '../pipeline/node-internals.js';
import { fieldNamed } from './recent-fields.js';
import { UNASKED_CONTINUE } from './undici-internals.js';

/** An upstream's headers without the hop-by-hop ones. Throws if the body has a transfer coding other than chunked. */
export function endToEndHeaders(lines: readonly (Buffer | string)[]): HeaderList {
  const headers = new HeaderList();
  let connection: string | undefined;
  for (let index = 0; index < lines.length; index += 2) {
    const field = fieldNamed(bytesOf(lines[index]));
    const { name, lowerName } = field;
    const value = field.decodeValue(bytesOf(lines[index + 1]));
    if (!field.isHopByHop) headers.append(name, value, lowerName);
    else if (lowerName === 'connection')
      connection = connection === undefined ? value : `${connection},${value}`;
    else if (lowerName === 'transfer-encoding' && value.trim().toLowerCase() !== 'chunked') {
      throw new Error('it used a transfer coding that the gateway did not ask for');
    }
  }
  for (const name of connectionOptions(connection)) headers.delete(name);
  return headers;
}

function bytesOf(line: Buffer | string = ''): Buffer {
  return typeof line === 'string' ? Buffer.from(line, 'latin1') : line;
}

/** Passes on a 1xx, such as Early Hints, to a caller that can take one (RFC 9110 §15.2). */
export function relayInterim(response: ServerResponse, status: number, { lines }: HeaderList): void {
  if (status === UNASKED_CONTINUE || response.req.httpVersion === '1.0') return;
  writeInterimHead(response, headText(status, lines));
}

/** A response's head as it is sent. `lines` are name, value, name, value. */
export function headText(status: number, lines: readonly string[]): string {
  let head = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n`;
  for (let index = 0; index < lines.length; index += 2) head += `${lines[index]}: ${lines[index + 1]}\r\n`;
  return `${head}\r\n`;
}
