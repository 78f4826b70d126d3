import { conjunctionsOf } from '../../../core/openapi/conjunctions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { Parameter } from '../../../core/openapi/endpoints.js';
import { memberOf } from '../../../core/openapi/json.js';
import { ANY, Schema, type Variant } from '../../../core/openapi/schema.js';
import { holdsJson, listStyle } from '../../../core/openapi/styles.js';

const EXPLODED = 'form, exploded';

/** A parameter as it travels. The fields of an exploded object are parameters of their own, and `a[]` is a list. */
export function plainParameters(parameter: Parameter, document: OpenApiDocument): Parameter[] {
  if (parameter.in !== 'query') return [parameter];
  const { name, schema, style, isRequired } = parameter;
  const variants = document.schemaOf(schema).variants.filter(({ type }) => type !== 'null');
  if (name.endsWith('[]') && !variants.some(({ items }) => items))
    return [{ ...parameter, schema: { type: ['array'], items: schema } }];
  const [object] = variants;
  if (style !== EXPLODED || variants.length > 1 || !object?.properties?.size) return [parameter];
  const parts = conjunctionsOf([schema], document.definitions).flatMap(({ parts }) => parts);
  return [...object.properties].map(([key, field]) => ({
    ...parameter,
    name: key,
    isRequired: isRequired && field.isRequired,
    schema: { allOf: parts.flatMap((part) => memberOf(part.schema.properties, key) ?? []) },
  }));
}

/** `schema`, with how its lists and objects are written. */
export function withStyle(schema: Schema, name: string, style: string): Schema {
  const styled = (variant: Variant): Variant => {
    if (variant.items) return { ...variant, style: listStyle(name, style) };
    if (variant.properties) return { ...variant, style };
    return holdsJson({ style }) ? { ...variant, isText: true } : variant;
  };
  const isPlain =
    schema === ANY ||
    (schema.variants.every(({ items, properties }) => !(items ?? properties)) && !holdsJson({ style }));
  return isPlain ? schema : new Schema(() => schema.variants.map(styled), schema.annotation);
}

/** A form's schema, with how its lists of plain values are written. Anything deeper has brackets. */
export function withFormStyles(form: Schema, styles: ReadonlyMap<string, string> | undefined): Schema {
  const isFlatList = ({ items }: Variant): boolean =>
    items?.variants.every((each) => !(each.items ?? each.properties)) === true;
  const styled = (variant: Variant): Variant => {
    const properties = new Map(variant.properties);
    for (const [key, field] of properties) {
      const { variants, annotation } = field.schema;
      if (!variants.some(isFlatList)) continue;
      const style = listStyle(key, styles?.get(key) ?? EXPLODED);
      const schema = new Schema(
        () => variants.map((each) => (isFlatList(each) ? { ...each, style } : each)),
        annotation,
      );
      properties.set(key, { ...field, schema });
    }
    return variant.properties ? { ...variant, properties } : variant;
  };
  return form === ANY ? form : new Schema(() => form.variants.map(styled), form.annotation);
}
