import { z } from 'zod';
import { duration, name } from './values.js';

export const HMAC_ALGORITHMS = ['HS256', 'HS384', 'HS512'] as const;
export const RSA_ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const;
export const PUBLIC_KEY_ALGORITHMS = [
  ...RSA_ALGORITHMS,
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
] as const;

const names = z.union([name.transform((one) => [one]), z.array(name).min(1)]);

export const jwtSchema = z
  .strictObject({
    key: name.optional().describe('An HMAC secret, or a public key or certificate in PEM.'),
    keyFile: name.optional().describe('A file that holds such a key.'),
    jwks: name.optional().describe('The URL or the file of a JSON Web Key Set.'),
    refresh: duration
      .refine((every) => every >= 10 && every <= 86_400_000, 'it is out of range. Use 10ms to 1d.')
      .prefault('10m')
      .describe('The time between fetches of a jwks URL.'),
    issuer: names.optional().describe('What iss must be. Without it, any issuer that has the key passes.'),
    audience: names
      .optional()
      .describe('What aud must include. Without it, a token for another service passes.'),
    algorithms: z
      .array(z.enum([...HMAC_ALGORITHMS, ...PUBLIC_KEY_ALGORITHMS]))
      .min(1)
      .optional()
      .describe('The default is all that fit the key.'),
    clockTolerance: duration.prefault('0s').describe('The leeway on exp and nbf.'),
  })
  .refine(
    ({ key, keyFile, jwks }) => [key, keyFile, jwks].filter((each) => each !== undefined).length === 1,
    'it needs exactly one of key, keyFile and jwks. Keep one.',
  );

export type JwtConfig = z.output<typeof jwtSchema>;
