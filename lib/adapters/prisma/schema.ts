// The schema that a Prisma client was generated from.
import { prismaModelOf } from '../../compat/prisma-client.js'
import { MisuseError } from '../../errors/misuse.js'
import { showGiven } from '../../policy/model/show-value.js'

const PROVIDERS = ['postgresql', 'mysql', 'sqlite'] as const

export type Provider = (typeof PROVIDERS)[number]

export interface SchemaField {
  /** As `Doc.ownerId`. */
  readonly path: string
  /** A scalar type such as `String`, or the name of an enum or a model. */
  readonly type: string
  readonly isOptional: boolean
  /** The names of its enum's values. Absent if it is not an enum. */
  readonly enumValues: readonly string[] | undefined
  /** As `Char` in `@db.Char(2)`. */
  readonly nativeType: string | undefined
  /** As 2 in `@db.Char(2)`. */
  readonly length: number | undefined
}

export interface Schema {
  readonly provider: Provider
  /** By path. */
  readonly fields: ReadonlyMap<string, SchemaField>
}

/** One model of a schema. */
export interface SchemaModel {
  readonly schema: Schema
  readonly name: string
}

const schemas = new WeakMap<object, Schema>()

/** `given` is a model of a client, such as `prisma.doc`. */
export function readModel(given: unknown): SchemaModel {
  const model = prismaModelOf(given)
  if (model === undefined) {
    throw new MisuseError(
      'INVALID_OPTION',
      `toPrisma() cannot read a schema from "model", which is ${showGiven(given)}. Pass a model of a Prisma 7 client, such as prisma.doc.`,
    )
  }
  const { name, provider, schemaText, client } = model
  let schema = schemas.get(client)
  if (schema === undefined) {
    schema = { provider: readProvider(provider), fields: fieldsIn(schemaText) }
    schemas.set(client, schema)
  }
  return { schema, name }
}

function readProvider(given: unknown): Provider {
  const provider = PROVIDERS.find((known) => known === given)
  if (provider !== undefined) return provider
  throw new MisuseError(
    'INVALID_OPTION',
    `toPrisma() does not know how the provider ${showGiven(given)} compares values. Use PostgreSQL, MySQL or SQLite, or filter.matches().`,
  )
}

const STRING_OR_COMMENT = /"(?:\\.|[^"\\\n])*"|\/\/.*|\/\*[^]*?\*\//g
const BLOCK = /^\s*(model|view|enum)\s+([^\s{]+)\s*\{([^}]*)\}/gm
const FIELD = /^[ \t]*([^\s@]+)[ \t]+([^\s?[(@]+)[ \t]*(\?)?(.*)/gm
const ATTRIBUTE = /@@?[\w.]+(?:\s*\([^)]*\))?/g
const NATIVE_TYPE = /@\w+\.(\w+)(?:\(\s*(\d+))?/

function fieldsIn(text: string): Map<string, SchemaField> {
  const blocks = [...text.replace(STRING_OR_COMMENT, '').matchAll(BLOCK)]
  const enums = new Map(
    blocks
      .filter(([, kind]) => kind === 'enum')
      .map(([, , name, body = '']) => [name, body.replace(ATTRIBUTE, '').match(/\S+/g) ?? []]),
  )
  const fields = new Map<string, SchemaField>()
  for (const [, kind, model, body = ''] of blocks) {
    if (kind === 'enum') continue
    for (const [, name, type = '', mark, attributes = ''] of body.matchAll(FIELD)) {
      const [, nativeType, length] = NATIVE_TYPE.exec(attributes) ?? []
      const path = `${model}.${name}`
      fields.set(path, {
        path,
        type,
        isOptional: mark === '?',
        enumValues: enums.get(type),
        nativeType,
        length: length === undefined ? undefined : Number(length),
      })
    }
  }
  return fields
}
