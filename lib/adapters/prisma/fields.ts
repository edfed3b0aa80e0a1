// What is known of the column behind a field. With no schema it is taken to be in PostgreSQL, optional and not an
// enum, and the filter is written so that Prisma throws where that is wrong.
import { MisuseError } from '../../errors/misuse.js'
import { keyTypeOf, type Relation, type ResourceShape } from '../../policy/model/condition.js'
import type { Scalar } from '../../policy/model/values.js'
import type { ColumnType, ValueType } from '../../policy/values/column-types.js'
import type { Clause } from '../objects/clauses.js'
import type { Comparison } from '../objects/comparison.js'
import { LANGUAGE } from './clauses.js'
import type { Provider, SchemaField, SchemaModel } from './schema.js'

/** The records that a condition is about. */
export interface Place {
  readonly resource: ResourceShape | undefined
  readonly model: SchemaModel | undefined
  /** The paths of the fields that are said to have a binary collation. */
  readonly binary: readonly string[]
}

export interface Storage {
  readonly provider: Provider
  readonly isRequired: boolean
  /** Absent if there is no schema. */
  readonly declared: SchemaField | undefined
}

type Refuse = (reason: string) => never

/** By a field's native type, or else its type. */
const INTEGER_BITS: Readonly<Partial<Record<string, number>>> = {
  SmallInt: 16,
  Int: 32,
  Integer: 32,
  BigInt: 64,
}

export function keyOf(resource: ResourceShape | undefined): string {
  return resource?.key ?? 'id'
}

export function isTextual(type: ColumnType): boolean {
  return type === 'text' || type === 'uuid' || type === 'objectId'
}

/** Whether a value is an integer outside its PostgreSQL column's range, at which the query would fail. */
export function overflows(value: Scalar, { provider, declared }: Storage): boolean {
  if (provider !== 'postgresql' || declared === undefined) return false
  const bits = INTEGER_BITS[declared.nativeType ?? declared.type]
  if (bits === undefined) return false
  const integer = BigInt(value as number | bigint)
  return BigInt.asIntN(bits, integer) !== integer
}

/** Throws if the schema shows that Prisma would not compare the field as the policy does. */
export function storageOf(comparison: Comparison, { resource, model, binary }: Place): Storage {
  const { field, values, refuse } = comparison
  if (model === undefined) {
    const isRequired = field === 'id' && keyOf(resource) === 'id'
    return { provider: 'postgresql', isRequired, declared: undefined }
  }
  const { provider } = model.schema
  const declared = fieldIn(model, field, refuse)
  if (values.length > 0) {
    expectType(comparison, declared)
    expectBinary(provider, declared, binary, refuse)
  }
  return { provider, isRequired: !declared.isOptional, declared }
}

function fieldIn({ schema, name }: SchemaModel, field: string, refuse: Refuse): SchemaField {
  return (
    schema.fields.get(`${name}.${field}`) ??
    refuse(`the model ${name} has no field "${field}". Use the names of the Prisma schema`)
  )
}

const TYPES_FOR: Readonly<Partial<Record<string, readonly ValueType[]>>> = {
  String: ['text', 'uuid', 'objectId'],
  Int: ['integer'],
  BigInt: ['integer'],
  Float: ['number'],
  Decimal: ['decimal'],
  Boolean: ['boolean'],
  DateTime: ['timestamp'],
}

function typesFor({ type, enumValues, nativeType }: SchemaField): readonly ValueType[] {
  if (enumValues !== undefined) return ['text']
  return nativeType === 'Date' ? ['date'] : (TYPES_FOR[type] ?? [])
}

/** A column of another type rounds the value, or holds values that the policy cannot read. */
function expectType({ type, isDeclared, refuse }: Comparison, declared: SchemaField): void {
  const types = typesFor(declared)
  const [fitting] = types
  if (types.includes(type)) return
  if (!isDeclared && type === 'integer' && (fitting === 'number' || fitting === 'decimal')) return
  const fix = fitting ? `Give it the type '${fitting}' in defineResources()` : 'Use another field'
  refuse(`${declared.path} is a ${declared.type}, which does not compare as ${type}. ${fix}`)
}

/** Every test that Prisma has follows the column's collation, which the schema does not show. */
function expectBinary(
  provider: Provider,
  { path, type }: SchemaField,
  binary: readonly string[],
  refuse: Refuse,
): void {
  if (provider === 'postgresql' || type !== 'String' || binary.includes(path)) return
  refuse(
    `the collation of ${path} may ignore letter case. Make sure that it is binary and pass { binary: ['${path}'] }, or use toSql()`,
  )
}

/** Where a relation leads, and a clause that is always true, but that Prisma refuses if its keys may match loosely. */
export function follow(relation: Relation, place: Place): { target: Place; guard: Clause } {
  const { name, source, sourceField, targetField, through } = relation
  const { model, binary } = place
  const joinsText = through === undefined && isTextual(keyTypeOf(relation))
  if (model === undefined) {
    const guard = !joinsText || { [sourceField]: { notIn: [], mode: 'default' } }
    return { target: { ...place, resource: relation.target }, guard }
  }

  const refuse: Refuse = (reason) => {
    throw new MisuseError(
      'NOT_FILTERABLE',
      `${LANGUAGE} cannot express the relation "${source.name}.${name}": ${reason}.`,
    )
  }
  const related = { ...model, name: fieldIn(model, name, refuse).type }
  const keys = joinsText
    ? [fieldIn(model, sourceField, refuse), fieldIn(related, targetField, refuse)]
    : []
  for (const key of keys) {
    if (key.nativeType === 'Citext') refuse(`${key.path} ignores letter case. Use toSql()`)
    expectBinary(model.schema.provider, key, binary, refuse)
  }
  return { target: { resource: relation.target, model: related, binary }, guard: true }
}
