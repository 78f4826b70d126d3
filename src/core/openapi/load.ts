import { isAbsolute, relative, resolve } from 'node:path';
import type { ConfigFiles } from '../../config/files.js';
import { type OpenApiDocument, readDocument } from './document.js';

/** Reads a document that a config names. A change to any of its files reloads the config. */
export async function loadDocument(
  files: ConfigFiles,
  path: string,
  onFile?: (name: string) => void,
): Promise<OpenApiDocument> {
  const read = async (absolute: string): Promise<Loaded> => {
    const names: string[] = [];
    const document = await readDocument(displayPath(absolute), (name) => {
      names.push(files.use(resolve(name)));
      onFile?.(name);
    });
    return { document, isOneFile: names.length === 1, readFor: new WeakSet([files]) };
  };
  const known = await files.derive(path, 'openapi', read);
  // `derive` notices a change in the first file only.
  if (known.isOneFile || known.readFor.has(files)) return known.document;
  return (await read(files.use(path))).document;
}

interface Loaded {
  readonly document: OpenApiDocument;
  readonly isOneFile: boolean;
  readonly readFor: WeakSet<ConfigFiles>;
}

/** A path from the working directory, if the file is below it. */
function displayPath(absolute: string): string {
  const path = relative(process.cwd(), absolute);
  return path.startsWith('..') || isAbsolute(path) ? absolute : path;
}
