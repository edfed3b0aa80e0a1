import { valueTypeOf, type ColumnType } from '../../policy/values/column-types.js'
import { decimalOf, isNumeral, partsOf } from '../../policy/values/decimals.js'
import { utcDayOf, MILLISECONDS_IN_DAY } from '../../policy/values/times.js'

/** Stands for an object in which a driver wraps a value. */
export class DriverValue {
  constructor(
    readonly kind: 'decimal' | 'objectId',
    readonly text: string,
  ) {
    // The evaluator knows each kind by its methods.
    const asText = (): string => text
    if (kind === 'objectId') Object.assign(this, { toHexString: asText })
    else Object.assign(this, { toFixed: asText, toString: asText, abs: () => this })
  }
}

/** Whether it could be a UUID or an ObjectId, in any spelling. */
export function mayBeId(text: string): boolean {
  return /^[\da-f{}-]{24,}$/i.test(text)
}

/** Null, an absent field, and values that fit no column. */
const UNFIT = [null, undefined, {}, []]

/**
 * Values for a field that is compared with `constants`: each constant in each form that a driver
 * may give, one in every gap between them, and those that compare with nothing. The plainest come
 * first, and the others are made only if they are asked for.
 */
export function* valuesAround(
  constants: readonly unknown[],
  type?: ColumnType,
): Generator<unknown> {
  const given = [...new Set(constants)].filter((value) => value !== undefined && value !== null)
  yield* given
  if (type === undefined) yield* untypedValues(given)
  else yield* [...typedValues(given, type), sampleOf(type, given.length + 1), ...UNFIT]
}

/** The `index`th of some different values of a type, counting from 1. */
export function sampleOf(type: ColumnType, index: number): unknown {
  const digits = (length: number): string => String(index).padStart(length, '0')
  switch (valueTypeOf(type)) {
    case 'text':
      return `k${index}`
    case 'uuid':
      return `00000000-0000-4000-8000-${digits(12)}`
    case 'objectId':
      return `aaaaaaaaaaaa${digits(12)}`
    case 'integer':
    case 'number':
      return index
    case 'decimal':
      return String(index)
    case 'boolean':
      return index % 2 === 1
    case 'timestamp':
      return new Date(Date.UTC(2030, 0, index))
    case 'date':
      return utcDayOf(Date.UTC(2030, 0, index))
  }
}

/** A typed column reads every form of a value alike, so only the gaps are needed. */
function typedValues(constants: readonly unknown[], type: ColumnType): unknown[] {
  switch (valueTypeOf(type)) {
    case 'text':
      return textsAround(constants as string[])
    case 'uuid':
    case 'objectId':
      return constants.map((_constant, index) => sampleOf(type, index + 1))
    case 'integer':
      return constants.flatMap((value) => [1n, -1n].map((step) => BigInt(value as number) + step))
    case 'number':
      return [...numbersAround(constants as number[]), Infinity, -Infinity]
    case 'decimal':
      return decimalsAround(constants as string[])
    case 'boolean':
      return [true, false]
    case 'timestamp':
      return timesAround(constants as Date[])
    case 'date':
      return constants.flatMap((day) =>
        [1, -1].map((days) => utcDayOf(Date.parse(day as string) + days * MILLISECONDS_IN_DAY)),
      )
  }
}

function* untypedValues(constants: readonly unknown[]): Generator<unknown> {
  const texts = constants.filter((value) => typeof value === 'string')
  const dates = constants.filter((value) => value instanceof Date)
  const numeric = constants.filter((value) =>
    typeof value === 'string' ? isNumeral(value) : typeof value !== 'object',
  )
  if (constants.some((value) => typeof value === 'boolean')) yield* [true, false]
  yield* numbersAround(numeric.map(Number))
  yield* timesAround(dates)
  yield* textsAround(texts)

  // 0 and 1 are also booleans.
  const points = [...new Set([...numeric.map(Number), 0, 1])]
  const numbers = numeric.length > 0 ? [...points, ...numbersAround(points)] : []
  yield* [
    ...numbers,
    ...[0.5, true, false, null, undefined, 'true', '0.5', '2030-01-01', new Date(0)],
    ...[Infinity, -Infinity, {}, []],
    ...[...new Set(numbers)].flatMap(otherFormsOfNumber),
    ...texts.flatMap(otherFormsOfText),
    ...[...texts.filter(mayBeId), 'f0'.repeat(12)].map((text) => new DriverValue('objectId', text)),
  ]
}

function numbersAround(numbers: readonly number[]): number[] {
  const sorted = [...new Set(numbers)].sort((a, b) => a - b)
  return [
    ...sorted.flatMap((number) => [number + 1, number - 1]),
    ...sorted.slice(1).map((number, index) => (number + sorted[index]!) / 2),
  ]
}

function timesAround(dates: readonly Date[]): Date[] {
  return [1000, -1000, 1, -1].flatMap((step) => dates.map((date) => new Date(Number(date) + step)))
}

/** Text with U+0000 at its end comes straight after that text, and starts with it. */
function textsAround(texts: readonly string[]): string[] {
  return [
    'other',
    ...texts.map((text) => `${text}x`),
    '',
    '\0',
    ...texts.map((text) => `${text}\0`),
  ]
}

/** One step each way, in a digit further right than any of the constants has. */
function decimalsAround(decimals: readonly string[]): unknown[] {
  const scale = Math.max(0, ...decimals.map((decimal) => partsOf(decimal).fraction.length)) + 1
  return decimals.flatMap((decimal) => {
    const { negative, whole, fraction } = partsOf(decimal)
    const scaled = BigInt(`${negative ? '-' : ''}${whole}${fraction.padEnd(scale, '0')}`)
    return [1n, -1n].map((step) => decimalOf(`${scaled + step}e-${scale}`))
  })
}

function otherFormsOfNumber(number: number): unknown[] {
  const text = decimalOf(number)
  if (text === undefined) return []
  const padded = text.includes('.') ? `${text}0` : `${text}.0`
  return [text, padded, `${text} `, new DriverValue('decimal', text)]
}

/** As a char(n) column pads it, and as a UUID may be spelt. */
function otherFormsOfText(text: string): string[] {
  const bare = text.replace(/[-{}]/g, '')
  return [`${text} `, text.toUpperCase(), text.toLowerCase(), bare, `{${bare}}`, `{${bare}`]
}
