import { isJsonPatch, patchKindOf } from '../shape/patch/table.js';
import type { JsonSchema } from './definitions.js';
import type { OpenApiDocument } from './document.js';
import type { Content, DocumentedEndpoint } from './endpoints.js';
import type { Variant } from './schema.js';

/* The schema of a patch seldom has the fields that it may name. These functions find the schema that does. */

/** Whether one of an endpoint's request bodies is a JSON Patch. */
export function takesJsonPatch(
  document: OpenApiDocument,
  { method, body }: DocumentedEndpoint,
  mediaType: string,
): boolean {
  const schema = body?.content.get(mediaType);
  if (!schema || (method !== 'PATCH' && !isJsonPatch(mediaType))) return false;
  // ASP.NET lists the label for every body, beside plain JSON.
  const isLabelled = isJsonPatch(mediaType) && !body?.content.has('application/json');
  return isLabelled || document.schemaOf(schema).variants.some(isOperationList);
}

/** Whether a request body is a patch whose own schema does not have the fields that it patches. */
export function isBarePatch(
  document: OpenApiDocument,
  endpoint: DocumentedEndpoint,
  mediaType: string,
): boolean {
  if (takesJsonPatch(document, endpoint, mediaType)) return true;
  const schema = endpoint.body?.content.get(mediaType);
  if (!schema || patchKindOf(endpoint.method, mediaType) !== 'mergePatch') return false;
  return document.schemaOf(schema).variants.every(({ properties }) => !properties?.size);
}

/**
 * The schemas that have the fields of an endpoint's requests. A bare patch is taken to patch what the endpoint takes
 * as other JSON, or else what GET gives at its path, or else what the endpoint gives.
 */
export function requestContent(document: OpenApiDocument, endpoint: DocumentedEndpoint): Content | undefined {
  const all = [...(endpoint.body?.content ?? [])];
  const others = all.filter(([type]) => !isBarePatch(document, endpoint, type));
  if (others.length === all.length) return endpoint.body?.content;
  if (jsonSchemaIn(new Map(others))) return new Map(others);
  const reading = document.endpoints.find(({ method, path }) => method === 'GET' && path === endpoint.path);
  return (reading ?? endpoint).responses.get('200')?.content;
}

export function jsonSchemaIn(content: Content | undefined): JsonSchema | undefined {
  return [...(content ?? [])].find(([type]) => /[/+]json$|^(\*|application)\/\*$/.test(type))?.[1];
}

function isOperationList({ items }: Variant): boolean {
  return items?.variants.some(({ properties }) => properties?.has('op') && properties.has('path')) === true;
}
