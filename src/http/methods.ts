import { METHODS } from 'node:http';

/** The methods that Node's parser accepts. A request with any other never arrives. */
export const KNOWN_METHODS: readonly string[] = METHODS;
