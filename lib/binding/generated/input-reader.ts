import type { FastifyRequest } from 'fastify'
import type { InputProblem } from '../../errors/invalid-input.js'
import type { Field } from '../input/fields.js'
import { controlAdjuster } from '../input/form-controls.js'
import { FROM_TEXT } from '../values/scalars.js'
import { FAILED, Walk } from '../values/walk.js'
import { hasSideEffects, limitTests } from './json-reader.js'
import { Program, quote } from './program.js'
import { isOrdinaryName } from './shapes.js'

// Gathers the fields of an input. It reads a valid scalar of the route or the query by itself. For { id: Integer }:
//
//   function readInput(request, walk, problems) {
//     const input = {}
//     let text, value
//     text = request.params?.["id"]
//     value = typeof text === 'string' && text !== '' ? parse1(text) : FAILED0
//     if (!(value !== FAILED0)) value = plain2(request, walk ??= new Walk3(), problems)
//     if (value !== undefined) input["id"] = value
//     return input
//   }

/** Gives what could be read, and adds what is wrong to `problems`. */
export type Gather<T> = (request: FastifyRequest, walk: Walk, problems: InputProblem[]) => T

/** The same for a whole input. Given no walk, it starts one only when a plain reader needs it. */
export type ReadInput = (
  request: FastifyRequest,
  walk: Walk | undefined,
  problems: InputProblem[],
) => Record<string, unknown>

const HOLDERS: Partial<Record<Field['source'], string>> = {
  route: 'request.params',
  query: 'request.query',
}

/** Nothing for a field that is more than one piece of text under its own name. */
function parserOf({ shape, wireName, deep }: Field): ((text: string) => unknown) | undefined {
  if (deep || wireName.endsWith(']') || !isOrdinaryName(wireName)) return undefined
  if (shape.excluded || hasSideEffects(shape) || controlAdjuster(shape, false)) return undefined
  const { kind } = shape
  const isSimple =
    kind === 'string' || kind === 'integer' || kind === 'number' || kind === 'boolean'
  return isSimple ? FROM_TEXT[kind] : undefined
}

function fieldLines(program: Program, field: Field, readPlainly: Gather<unknown>): string[] {
  const walk = `walk ??= new ${program.refer('Walk', Walk)}()`
  const byPlain = `value = ${program.refer('plain', readPlainly)}(request, ${walk}, problems)`
  const holder = HOLDERS[field.source]
  const parser = holder === undefined ? undefined : parserOf(field)
  if (parser === undefined) return [byPlain]
  const failed = program.refer('FAILED', FAILED)
  const parse = program.refer('parse', parser)
  const tests = [`value !== ${failed}`, ...limitTests(program, field.shape, 'value')]
  return [
    `text = ${holder}?.[${quote(field.wireName)}]`,
    `value = typeof text === 'string' && text !== '' ? ${parse}(text) : ${failed}`,
    `if (!(${tests.join(' && ')})) ${byPlain}`,
  ]
}

export function compileInputReader(
  fields: readonly Field[],
  plainReaderOf: (field: Field) => Gather<unknown>,
): ReadInput {
  const program = new Program()
  program.define('readInput', 'request, walk, problems', [
    'const input = {}',
    'let text, value',
    ...fields.flatMap((field) => [
      ...fieldLines(program, field, plainReaderOf(field)),
      `if (value !== undefined) input[${quote(field.name)}] = value`,
    ]),
    'return input',
  ])
  return program.build('readInput')
}
