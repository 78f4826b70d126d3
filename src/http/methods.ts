import { METHODS } from 'node:http';

/** The methods that Node's parser accepts. A request with any other never arrives. */
export const KNOWN_METHODS: readonly string[] = METHODS;

/** The methods that only read (RFC 9110 §9.2.1). */
export const SAFE_METHODS: ReadonlySet<string> = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']);
