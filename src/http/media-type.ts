/** The kinds of body that can be read and reshaped. */
export type BodyFormat = 'json';

const JSON_TYPE = /^\s*[\w.+-]+\/(?:[\w.!#$&^+-]+\+|x-)?json\s*(?:[;,]|$)/i;

export function formatOf(contentType: string | undefined): BodyFormat | undefined {
  return contentType !== undefined && JSON_TYPE.test(contentType) ? 'json' : undefined;
}
