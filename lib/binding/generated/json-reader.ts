import { propertyReader, readerOf } from '../input/reader.js'
import { holdsRestrictions } from '../restrictions/properties.js'
import { fallbackOf, mayBeAbsent, reachable } from '../schema/shape.js'
import type { ArrayShape, ObjectShape, Property, Shape } from '../schema/shape.js'
import { FAILED, Walk, type Convert } from '../values/walk.js'
import { indent, Program, quote } from './program.js'
import { besideNull, hasOnlyOrdinaryProperties } from './shapes.js'

// Copies JSON that is valid. At the first fault it gives up, and the plain reader starts again to describe them all.
// A part that it has no code for, such as a union of objects, is handed to the plain reader by itself.
//
// For { count: Integer({ minimum: 1 }) } it is:
//
//   function readObject1(source) {
//     if (typeof source !== 'object' || source === null) return FAILED0
//     let value0 = source["count"]
//     if (Object.getPrototypeOf(source) !== Object.prototype) return FAILED0
//     if (value0 === undefined) return FAILED0
//     if (!(Number.isSafeInteger(value0) && limit2(value0))) return FAILED0
//     const copy = { "count": value0 }
//     return copy
//   }

/** Gives what the plain reader would, or `FAILED`, which does not prove that the value is invalid. */
export type ValidReader = (value: unknown) => unknown

const failedIn = (program: Program): string => program.refer('FAILED', FAILED)

function typeTest(program: Program, shape: Shape, value: string): string | undefined {
  switch (shape.kind) {
    case 'string':
      return `typeof ${value} === 'string'`
    case 'boolean':
      return `typeof ${value} === 'boolean'`
    case 'integer':
      return `Number.isSafeInteger(${value})`
    case 'number':
      return `Number.isFinite(${value})`
    case 'enum':
      // A bigint is read from a number or a string.
      if (shape.values.some((one) => typeof one === 'bigint')) return undefined
      return `${program.refer('choices', new Set(shape.values))}.has(${value})`
    default:
      return undefined
  }
}

/** The expressions that hold if the variable `value` is within a shape's limits. */
export function limitTests(program: Program, { constraints }: Shape, value: string): string[] {
  return constraints.map(({ test }) => `${program.refer('limit', test)}(${value})`)
}

/** Replaces the variable `value` with what a function gives for it. */
function replaceLines(program: Program, value: string, read: string): string[] {
  const failed = failedIn(program)
  return [`${value} = ${read}(${value})`, `if (${value} === ${failed}) return ${failed}`]
}

function plainLines(program: Program, value: string, read: Convert): string[] {
  const plain = program.refer('plain', (given: unknown) => read(given, new Walk()))
  return replaceLines(program, value, plain)
}

function defineReader(program: Program, word: string, lines: readonly string[]): string {
  const name = program.name(word)
  program.define(name, 'source', lines)
  return name
}

/** Checks the variable `value`, and leaves its copy there. Nothing for a shape that only the plain reader knows. */
function ownLines(program: Program, shape: Shape, value: string): string[] | undefined {
  if (shape.excluded) return undefined
  const isOfType = typeTest(program, shape, value)
  if (isOfType !== undefined) {
    const tests = [isOfType, ...limitTests(program, shape, value)]
    return [`if (!(${tests.join(' && ')})) return ${failedIn(program)}`]
  }
  if (shape.kind === 'object' && hasOnlyOrdinaryProperties(shape)) {
    const read = defineReader(program, 'readObject', objectLines(program, shape))
    return replaceLines(program, value, read)
  }
  if (shape.kind === 'array' && shape.leading.length === 0 && !shape.unique && !shape.contains) {
    const read = defineReader(program, 'readList', listLines(program, shape))
    return replaceLines(program, value, read)
  }
  const other = shape.kind === 'union' && shape.constraints.length === 0 && besideNull(shape)
  const lines = other ? ownLines(program, other, value) : undefined
  return lines && [`if (${value} !== null) {`, ...indent(lines), '}']
}

function valueLines(program: Program, shape: Shape, value: string): string[] {
  return ownLines(program, shape, value) ?? plainLines(program, value, readerOf.json(shape))
}

function limitLines(program: Program, shape: Shape, value: string): string[] {
  const tests = limitTests(program, shape, value)
  return tests.map((test) => `if (!${test}) return ${failedIn(program)}`)
}

function listLines(program: Program, shape: ArrayShape): string[] {
  return [
    `if (!Array.isArray(source)) return ${failedIn(program)}`,
    ...limitLines(program, shape, 'source'),
    'const copy = []',
    'for (let i = 0; i < source.length; i++) {',
    ...indent([
      'let value = source[i]',
      ...valueLines(program, shape.items, 'value'),
      'copy.push(value)',
    ]),
    '}',
    'return copy',
  ]
}

export function isAlwaysSent(property: Property): boolean {
  return !mayBeAbsent(property) && !fallbackOf(property.shape)
}

function propertyLines(program: Program, property: Property, value: string): string[] {
  const lines = valueLines(program, property.shape, value)
  if (isAlwaysSent(property))
    return [`if (${value} === undefined) return ${failedIn(program)}`, ...lines]
  const ifSent = [`if (${value} !== undefined) {`, ...indent(lines)]
  if (!fallbackOf(property.shape)) return [...ifSent, '}']
  const { omitted } = propertyReader(property, 'json')
  const byDefault = plainLines(program, value, (_absent, walk) => omitted(walk))
  return [...ifSent, '} else {', ...indent(byDefault), '}']
}

/** Declares `copy`. A literal is the fastest way to make one, but cannot leave a property out. */
function copyLines(properties: readonly Property[]): string[] {
  const firstUnsure = properties.findIndex((property) => !isAlwaysSent(property))
  const inLiteral = firstUnsure === -1 ? properties.length : firstUnsure
  const entries = properties.map(({ name }, i) => `${quote(name)}: value${i}`)
  const stores = properties.map(
    ({ name }, i) => `if (value${i} !== undefined) copy[${quote(name)}] = value${i}`,
  )
  return [`const copy = { ${entries.slice(0, inLiteral).join(', ')} }`, ...stores.slice(inLiteral)]
}

function closedLines(program: Program, { closed, properties }: ObjectShape): string[] {
  if (!closed) return []
  const declared = program.refer('declared', new Set(properties.map(({ wireName }) => wireName)))
  return [`for (const key in source) if (!${declared}.has(key)) return ${failedIn(program)}`]
}

function objectLines(program: Program, shape: ObjectShape): string[] {
  const { properties } = shape
  const failed = failedIn(program)
  return [
    `if (typeof source !== 'object' || source === null) return ${failed}`,
    ...properties.map(({ wireName }, i) => `let value${i} = source[${quote(wireName)}]`),
    // After the reads, the engine knows the answer without asking.
    `if (Object.getPrototypeOf(source) !== Object.prototype) return ${failed}`,
    ...closedLines(program, shape),
    ...properties.flatMap((property, i) => propertyLines(program, property, `value${i}`)),
    ...copyLines(properties),
    ...limitLines(program, shape, 'copy'),
    'return copy',
  ]
}

/** Whether reading leaves a trace: a call of the application's own code, or a note of a restricted property. */
export function hasSideEffects(shape: Shape): boolean {
  return (
    holdsRestrictions(shape) ||
    [...reachable([shape])].some(({ codec, refinements }) => codec ?? refinements)
  )
}

/** Nothing for a shape that must be read only once, or that the plain reader would read whole anyway. */
export function compileJsonReader(shape: Shape): ValidReader | undefined {
  if (hasSideEffects(shape)) return undefined
  const program = new Program()
  const lines = ownLines(program, shape, 'value')
  if (lines === undefined) return undefined
  program.define('readValid', 'value', [...lines, 'return value'])
  return program.build('readValid')
}
