/** The `Authorization` header for a URL's user name and password (RFC 7617), if it has any. */
export function basicAuthorization({ username, password }: URL): { authorization?: string } {
  if (!username && !password) return {};
  return {
    authorization: `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64')}`,
  };
}
