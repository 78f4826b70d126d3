import type { OpenApiDocument } from '../../../core/openapi/document.js';
import { differingPrefixes, fullPath, pathBelow } from '../../../core/openapi/paths.js';
import type { Verdict } from './finding.js';
import { passThrough } from './translation.js';
import { type Progress, verifyContract } from './verify.js';

/** Verifies one document against another, with no changes between them. */
export function verifyDocuments(
  older: OpenApiDocument,
  newer: OpenApiDocument,
  progress?: Progress,
): Promise<Verdict> {
  const prefixes = differingPrefixes(older, newer);
  const [from = '', to = ''] = prefixes ?? [];
  const hasVersions = older.version !== undefined && newer.version !== undefined;
  return verifyContract(
    {
      version: older.version ?? older.file,
      document: older,
      newestVersion: hasVersions && newer.version !== older.version ? (newer.version as string) : newer.file,
      newest: newer,
      translator: {
        oldPath: (endpoint) => pathBelow(from, fullPath(endpoint)) ?? fullPath(endpoint),
        newPath: (endpoint) => pathBelow(to, fullPath(endpoint)) ?? fullPath(endpoint),
        isOwnParameter: () => false,
        isOutdated: () => false,
        versionProblems: () => [],
        mediaTypeFor: (type) => type,
        specialPaths: () => [],
        changeNaming: () => undefined,
        translate: passThrough,
      },
      flagged: [],
      accept: [],
      notes: prefixes ? [`The version is in the path, so paths were compared below ${from} and ${to}.`] : [],
    },
    progress,
  );
}
