import { type JsonDocument, parseJson } from './json/document.js';

export function parseForm(bytes: Buffer, maxDepth: number): JsonDocument {
  return parseJson(bytes, maxDepth);
}

export function formBytes(document: JsonDocument, original: Buffer): Buffer {
  return document.toBytes() === document.source.bytes ? original : document.toBytes();
}
