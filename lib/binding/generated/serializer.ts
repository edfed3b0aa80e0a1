import { propertyWriter, writerOf } from '../output/writer.js'
import { isWriteOnly, mayBeAbsent, fallbackOf } from '../schema/shape.js'
import type { ArrayShape, ObjectShape, Property, Shape } from '../schema/shape.js'
import { FAILED, Walk, type Convert } from '../values/walk.js'
import { escaped, numberText } from './json-text.js'
import { indent, Program, quote } from './program.js'
import { besideNull, hasOnlyOrdinaryProperties } from './shapes.js'

// Writes a result straight to JSON text. The code knows only values that already have their declared type. It hands
// any other, such as a Date, a driver's text for a number or an ORM's document, to the plain writer.
//
// For { id: Integer, title: String } it is:
//
//   function writeObject0(source) {
//     const value0 = source["id"]
//     let text0
//     if (Number.isInteger(value0)) text0 = '' + value0
//     else text0 = plain1(value0)
//     const value1 = source["title"]
//     let text1
//     if (typeof value1 === 'string') text1 = escaped2(value1)
//     else text1 = plain3(value1).slice(1, -1)
//     return "{\"id\":" + text0 + ",\"title\":\"" + text1 + "\"}"
//   }

/** Gives `undefined` for a result that it cannot write. The plain writer then says why. */
export type Serializer = (result: unknown) => string | undefined

/** Where the expression `test` holds, the expression `text` is the JSON of a value. */
interface Case {
  readonly test: string
  readonly text: string
}

interface Unit {
  readonly program: Program
  /** The function of each object and list. A recursive schema finds its own here. */
  readonly functions: Map<Shape, string>
}

const MISFIT = new Error('The result does not fit its schema.')

/** Makes the function that gives the JSON of what the plain writer makes of a value. */
function plainText(write: Convert, mayBeLeftOut = false): (value: unknown) => string | undefined {
  return (value) => {
    const copy = write(value, new Walk())
    if (copy === FAILED) throw MISFIT
    const text = JSON.stringify(copy) as string | undefined
    if (text === undefined && !mayBeLeftOut) throw MISFIT
    return text
  }
}

function functionFor(unit: Unit, shape: ObjectShape | ArrayShape): string {
  const known = unit.functions.get(shape)
  if (known !== undefined) return known
  const name = unit.program.name(shape.kind === 'object' ? 'writeObject' : 'writeList')
  unit.functions.set(shape, name)
  const lines = shape.kind === 'object' ? objectLines(unit, shape) : listLines(unit, shape)
  unit.program.define(name, 'source', lines)
  return name
}

function choiceCase({ program }: Unit, values: readonly unknown[], value: string): Case {
  const simple = values.filter((one) => ['string', 'number', 'boolean'].includes(typeof one))
  const texts = program.refer('choices', new Map(simple.map((one) => [one, JSON.stringify(one)])))
  return { test: `${texts}.has(${value})`, text: `${texts}.get(${value})` }
}

/** What the code can write by itself of the variable `value`. */
function casesOf(unit: Unit, shape: Shape, value: string): Case[] {
  if (shape.codec || shape.refinements) return []
  switch (shape.kind) {
    case 'string': {
      const inner = `${unit.program.refer('escaped', escaped)}(${value})`
      return [{ test: `typeof ${value} === 'string'`, text: `'"' + ${inner} + '"'` }]
    }
    case 'integer':
      return [{ test: `Number.isInteger(${value})`, text: `'' + ${value}` }]
    case 'number': {
      const text = `${unit.program.refer('numberText', numberText)}(${value})`
      return [{ test: `Number.isFinite(${value})`, text }]
    }
    case 'boolean':
      return [
        { test: `${value} === true`, text: "'true'" },
        { test: `${value} === false`, text: "'false'" },
      ]
    case 'enum':
      return [choiceCase(unit, shape.values, value)]
    case 'link':
      return casesOf(unit, shape.target(), value)
    case 'union': {
      const other = besideNull(shape)
      if (other === undefined) return []
      return [{ test: `${value} === null`, text: "'null'" }, ...casesOf(unit, other, value)]
    }
    case 'array':
      if (shape.leading.length > 0) return []
      return [{ test: `Array.isArray(${value})`, text: `${functionFor(unit, shape)}(${value})` }]
    case 'object': {
      if (!hasOnlyOrdinaryProperties(shape)) return []
      const test = [
        `typeof ${value} === 'object' && ${value} !== null && ${value}.toJSON === undefined`,
        `!Array.isArray(${value}) && !(${value} instanceof Map) && !(${value} instanceof Promise)`,
      ].join(' && ')
      return [{ test, text: `${functionFor(unit, shape)}(${value})` }]
    }
    default:
      return []
  }
}

/** Declares `variable` as the text of the first case that holds. */
function choose(variable: string, cases: readonly Case[], otherwise: string): string[] {
  const branches = cases.map(({ test, text }) => `if (${test}) ${variable} = ${text}`)
  const all = [...branches, `${variable} = ${otherwise}`]
  return [`let ${variable}`, ...all.map((line, i) => (i === 0 ? line : `else ${line}`))]
}

function listLines(unit: Unit, { items }: ArrayShape): string[] {
  const plain = unit.program.refer('plain', plainText(writerOf.wire.loose(items)))
  return [
    "let list = '['",
    'for (let i = 0; i < source.length; i++) {',
    ...indent([
      'const value = source[i]',
      ...choose('text', casesOf(unit, items, 'value'), `${plain}(value)`),
      "if (i > 0) list += ','",
      'list += text',
    ]),
    '}',
    "return list + ']'",
  ]
}

/** The properties that are sent, in the order of JSON.stringify, which puts names such as "2" first. */
function sentProperties({ properties }: ObjectShape): Property[] {
  const sent = properties.filter(({ shape }) => !isWriteOnly(shape))
  return Object.values(Object.fromEntries(sent.map((property) => [property.wireName, property])))
}

/** A string that is always there. Its quotes can join the names around it, which saves two concatenations. */
function isBareString(property: Property): boolean {
  const { kind, codec, refinements } = property.shape
  return kind === 'string' && !codec && !refinements && !mayBeAbsent(property)
}

/** Declares `text` and the index: the property's JSON, or `undefined` where it is left out. */
function propertyLines(unit: Unit, property: Property, index: number): string[] {
  const [value, text] = [`value${index}`, `text${index}`]
  const { convert, omitted } = propertyWriter(property, { target: 'wire', fit: 'loose' })
  const write: Convert = (given, walk) =>
    given === undefined ? omitted(walk) : convert(given, walk)
  const plain = `${unit.program.refer('plain', plainText(write, mayBeAbsent(property)))}(${value})`
  const read = `const ${value} = source[${quote(property.name)}]`
  if (isBareString(property)) {
    const inner = `${unit.program.refer('escaped', escaped)}(${value})`
    const isString = { test: `typeof ${value} === 'string'`, text: inner }
    return [read, ...choose(text, [isString], `${plain}.slice(1, -1)`)]
  }
  const cases = casesOf(unit, property.shape, value)
  if (mayBeAbsent(property) && !fallbackOf(property.shape))
    cases.unshift({ test: `${value} === undefined`, text: 'undefined' })
  return [read, ...choose(text, cases, plain)]
}

/** A boolean that is always there. Each of its two texts can include the names on both sides of it. */
function isBareBoolean(property: Property): boolean {
  const { kind, codec, refinements } = property.shape
  return kind === 'boolean' && !codec && !refinements && !mayBeAbsent(property)
}

/** The expression for the variable `text` of a boolean between two constants, which joins nothing at run time. */
function booleanBetween(before: string, text: string, after: string): string {
  const known = ['true', 'false'].map(
    (word) => `${text} === '${word}' ? ${quote(before + word + after)} : `,
  )
  return `(${known.join('')}${quote(before)} + ${text} + ${quote(after)})`
}

/** The expression that joins the names and the texts of an object's properties. */
function joinedProperties(properties: readonly Property[]): string {
  const firstSure = properties.findIndex((property) => !mayBeAbsent(property))
  const pieces: string[] = []
  // What is known of the text, and is not yet in `pieces`: a constant, which may follow a boolean.
  let pending = firstSure === -1 ? '' : '{'
  let boolean: { before: string; text: string } | undefined

  function flush(): void {
    if (boolean) pieces.push(booleanBetween(boolean.before, boolean.text, pending))
    else if (pending !== '') pieces.push(quote(pending))
    pending = ''
    boolean = undefined
  }

  for (const [index, property] of properties.entries()) {
    const text = `text${index}`
    // Commas stand on the side that faces the first property which is sure to be there.
    const name = `${index > firstSure ? ',' : ''}${JSON.stringify(property.wireName)}:`
    if (mayBeAbsent(property)) {
      const after = index < firstSure ? " + ','" : ''
      flush()
      pieces.push(`(${text} === undefined ? '' : ${quote(name)} + ${text}${after})`)
    } else if (isBareBoolean(property)) {
      if (boolean) flush()
      boolean = { before: pending + name, text }
      pending = ''
    } else {
      const mark = isBareString(property) ? '"' : ''
      pending += name + mark
      flush()
      pieces.push(text)
      pending = mark
    }
  }
  if (firstSure === -1) return `'{' + (${pieces.join(' + ') || "''"}).slice(1) + '}'`
  pending += '}'
  flush()
  return pieces.join(' + ')
}

function objectLines(unit: Unit, shape: ObjectShape): string[] {
  const properties = sentProperties(shape)
  return [
    ...properties.flatMap((property, index) => propertyLines(unit, property, index)),
    `return ${joinedProperties(properties)}`,
  ]
}

/** For a shape with nothing that only some users may read. Its text is that of JSON.stringify on the plain writer's copy. */
export function compileSerializer(shape: Shape): Serializer {
  const program = new Program()
  const cases = casesOf({ program, functions: new Map() }, shape, 'result')
  program.define('serialize', 'result', [
    'try {',
    ...indent(cases.map(({ test, text }) => `if (${test}) return ${text}`)),
    '} catch {',
    '  // The plain writer meets the same fault, and reports it.',
    '}',
    'return undefined',
  ])
  return program.build('serialize')
}
