import { Type as Box } from '@sinclair/typebox'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import Box1 from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'
import { FromFile } from 'fastify-gatehouse'

const typebox = (Type, codec, recursive) => ({
  number: () => Type.Number(),
  literal: (value) => Type.Literal(value),
  boolean: () => Type.Boolean(),
  file: () => FromFile(),
  object: (properties, optional: string[] = []) =>
    Type.Object(mapOptional(properties, optional, (one) => Type.Optional(one))),
  array: (item) => Type.Array(item),
  record: (value) => Type.Record(Type.String(), value),
  nullable: (schema) => Type.Union([schema, Type.Null()]),
  union: (a, b) => Type.Union([a, b]),
  intersect: (a, b) => Type.Intersect([a, b]),
  partial: (schema) => Type.Partial(schema),
  pick: (schema, keys) => Type.Pick(schema, keys),
  omit: (schema, keys) => Type.Omit(schema, keys),
  transform: codec,
  recursive,
  finish: (schema) => schema,
})

function mapOptional(properties, optional, wrap) {
  return Object.fromEntries(
    Object.entries(properties).map(([name, one]) => [
      name,
      optional.includes(name) ? wrap(one) : one,
    ]),
  )
}

const same = (value) => value
const mask = (keys) => Object.fromEntries(keys.map((key) => [key, true]))
let names = 0

/** The same few builders in every library that binding takes. */
export const LIBRARIES: Record<string, any> = {
  '@sinclair/typebox': {
    ...typebox(
      Box,
      (schema) => Box.Transform(schema).Decode(same).Encode(same),
      (make) => Box.Recursive(make),
    ),
    composite: (a, b) => Box.Composite([a, b]),
    shared: (app, schema) => {
      const $id = `Shared${names++}`
      app.addSchema({ ...schema, $id })
      return Box.Ref($id)
    },
  },
  typebox: {
    ...typebox(
      Box1,
      (schema) => Box1.Codec(schema).Decode(same).Encode(same),
      (make) => {
        const name = `Node${names++}`
        return Box1.Cyclic({ [name]: make(Box1.Ref(name)) }, name)
      },
    ),
    composite: (a, b) => Box1.Evaluate(Box1.Intersect([a, b])),
  },
  zod: {
    number: () => z.number(),
    literal: (value) => z.literal(value),
    boolean: () => z.boolean(),
    file: () => z.file(),
    object: (properties, optional = []) =>
      z.object(mapOptional(properties, optional, (one) => one.optional()) as any),
    array: (item) => z.array(item),
    record: (value) => z.record(z.string(), value),
    nullable: (schema) => schema.nullable(),
    union: (a, b) => z.union([a, b]),
    intersect: (a, b) => z.intersection(a, b),
    composite: (a, b) => a.extend(b.shape),
    partial: (schema) => schema.partial(),
    pick: (schema, keys) => schema.pick(mask(keys)),
    omit: (schema, keys) => schema.omit(mask(keys)),
    transform: (schema) => schema.transform(same),
    recursive: (make) => {
      const schema = make(z.lazy(() => schema))
      return schema
    },
    finish: same,
  },
  arktype: {
    number: () => type('number'),
    literal: (value) => type.unit(value),
    boolean: () => type('boolean'),
    file: () => type('File'),
    object: (properties, optional: string[] = []) =>
      type.raw(
        Object.fromEntries(
          Object.entries(properties).map(([name, one]) => [
            optional.includes(name) ? `${name}?` : name,
            one,
          ]),
        ),
      ),
    array: (item) => item.array(),
    record: (value) => type.raw({ '[string]': value }),
    nullable: (schema) => (schema.allows(null) ? schema : schema.or('null')),
    union: (a, b) => a.or(b),
    intersect: (a, b) => a.and(b),
    composite: (a, b) => a.merge(b),
    partial: (schema) => schema.partial(),
    pick: (schema, keys) => schema.pick(...keys),
    omit: (schema, keys) => schema.omit(...keys),
    transform: (schema) => schema.pipe(same),
    finish: same,
  },
  valibot: {
    number: () => v.number(),
    literal: (value) => v.literal(value),
    boolean: () => v.boolean(),
    file: () => v.file(),
    object: (properties, optional = []) =>
      v.object(mapOptional(properties, optional, (one) => v.optional(one)) as any),
    array: (item) => v.array(item),
    record: (value) => v.record(v.string(), value),
    nullable: (schema) => v.nullable(schema),
    union: (a, b) => v.union([a, b]),
    intersect: (a, b) => v.intersect([a, b]),
    composite: (a, b) => v.object({ ...a.entries, ...b.entries }),
    partial: (schema) => v.partial(schema),
    pick: (schema, keys) => v.pick(schema, keys),
    omit: (schema, keys) => v.omit(schema, keys),
    transform: (schema) => v.pipe(schema, v.transform(same)),
    recursive: (make) => {
      const schema = make(v.lazy(() => schema))
      return schema
    },
    finish: (schema) => toStandardJsonSchema(schema),
  },
}
