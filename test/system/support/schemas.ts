const isObject = (value) => typeof value === 'object' && value !== null;

/** A copy of `value` whose fields are in `unread`, by path, until something reads them. */
function watched(value, path, unread) {
  if (!isObject(value)) return value;
  if (Array.isArray(value)) return value.map((item, at) => watched(item, `${path}/${at}`, unread));
  const copy = {};
  for (const [key, field] of Object.entries(value)) {
    const child = watched(field, `${path}/${key}`, unread);
    unread.add(`${path}/${key}`);
    const get = () => {
      unread.delete(`${path}/${key}`);
      return child;
    };
    Object.defineProperty(copy, key, { get, enumerable: true });
  }
  return copy;
}

/**
 * Throws unless `object` fits the schema of its kind. The schemas allow unknown fields, which kubectl
 * refuses. They come compiled, so an unknown field is found as one that the validator never read.
 */
export async function validate(object) {
  const { apiVersion, kind } = object;
  const isOperators = apiVersion.startsWith('monitoring.coreos.com/');
  const models = isOperators ? '@kubernetes-models/prometheus-operator' : 'kubernetes-models';
  const { [kind]: Model } = await import(`${models}/${apiVersion}/${kind}`);
  const unread = new Set();
  Model.prototype.validate.call(watched(object, '', unread));
  if (unread.size > 0) throw new Error(`${kind} has unknown fields: ${[...unread].join(', ')}`);
}
