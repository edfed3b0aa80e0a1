import type { FastifyRequest } from 'fastify'
import { whenSettled, type Awaitable } from '../../async/awaitable.js'
import type { InputProblem } from '../../errors/invalid-input.js'
import { compileInputReader, type Gather, type ReadInput } from '../generated/input-reader.js'
import { unmet } from '../schema/constraints.js'
import { resolved, type ObjectShape, type Shape } from '../schema/shape.js'
import { undecoded } from '../schema/variants.js'
import { isGroup } from '../values/containers.js'
import { fault, NOT_VALID } from '../values/faults.js'
import { invalidInput, problem } from '../values/problems.js'
import { FAILED, MAX_PROBLEMS, Walk, type SentProperty } from '../values/walk.js'
import { inOwnWords, messageForProperty } from './error-message.js'
import { fieldReader, type ReadField } from './field-readers.js'
import type { Field } from './fields.js'
import {
  dropPatchDefaults,
  inputProblem,
  mergeProblems,
  validateField,
  validateInput,
  type Validated,
} from './library-validation.js'
import { checkQuerySize, spellingsOf, unknownKeyFinder } from './query.js'
import { decode, unrefined } from './reader.js'

// What happens on each request: read every field, let a Standard Schema validate, then check the input as a whole.

type Input = Record<string, unknown>

/** Gives the input of a request, or throws its 400. It gives a promise only where a Standard Schema does. */
export type Bind = (request: FastifyRequest) => Awaitable<unknown>

export interface BindPlan {
  /** An object, or a reference to one. */
  readonly root: Shape
  readonly fields: readonly Field[]
  /** For a PATCH whose body a Standard Schema validates: the body's shape after that. */
  readonly patchResult?: Shape | undefined
  /** For an input with restrictions: where to leave those that each request sent. */
  readonly sent?: WeakMap<FastifyRequest, SentProperty[]> | undefined
}

const NOT_IN_BODY = fault(
  'additionalProperties',
  'belongs in the query string: this endpoint reads no body',
)
const UNKNOWN_VALUE = fault('additionalProperties', 'is not known')

/** Makes the function that lists what the client sent in a place where it would be lost. */
function strayFinder(
  root: ObjectShape,
  fields: readonly Field[],
): (request: FastifyRequest) => InputProblem[] {
  const inQuery = fields.filter(({ source }) => source === 'query')
  const watchesBody = inQuery.length > 0 && !fields.some(({ source }) => source === 'body')
  const spelling = spellingsOf(inQuery)
  const unknownKeys = unknownKeyFinder(inQuery)
  return ({ body, query }) => {
    const found: InputProblem[] = []
    if (watchesBody && isGroup(body)) {
      const names = new Set(Object.keys(body).flatMap((key) => spelling(key) ?? []))
      for (const name of names) found.push(problem('body', [name], NOT_IN_BODY))
    }
    if (root.closed && isGroup(query)) {
      for (const key of unknownKeys(query).slice(0, MAX_PROBLEMS))
        found.push(problem('query', [key], UNKNOWN_VALUE))
    }
    return found
  }
}

/** Makes the function that reads one field. Where it cannot, it adds to `problems`, and gives what was salvaged. */
function reportingReader(root: ObjectShape, field: Field): Gather<unknown> {
  const { name, source, wireName } = field
  let read: ReadField | undefined

  function report(walk: Walk, problems: InputProblem[]): void {
    for (const { path, fault } of walk.problems.splice(0)) {
      const ofInput =
        path.length === 0
          ? messageForProperty(root.keywords.errorMessage, name, fault.code)
          : undefined
      if (source !== 'body') path.push(wireName)
      problems.push(
        problem(source, path.reverse(), { ...fault, message: fault.message ?? ofInput }),
      )
    }
  }

  return (request, walk, problems) => {
    read ??= fieldReader(field)
    const value = read(request, walk)
    if (value !== FAILED) return value
    report(walk, problems)
    return walk.takePartial()
  }
}

function inputReader(root: ObjectShape, fields: readonly Field[]): ReadInput {
  return compileInputReader(fields, (field) => reportingReader(root, field))
}

/** Makes the function that applies the constraints, refinements and codec of the input itself, if it has any. */
function wholeInputChecker(
  root: ObjectShape,
  fields: readonly Field[],
): ((request: FastifyRequest, input: Input) => unknown) | undefined {
  if (!root.codec && !root.refinements && root.constraints.length === 0) return undefined
  const readUndecoded =
    root.refinements &&
    inputReader(
      root,
      fields.map((field) => ({ ...field, shape: undecoded(field.shape) })),
    )
  return (request, input) => {
    const walk = new Walk()
    const broken =
      unmet(root.constraints, input) ??
      (readUndecoded && unrefined(root, readUndecoded(request, walk, [])))
    const decoded = broken ? walk.fail(broken) : decode(root, input, walk)
    if (decoded !== FAILED) return decoded
    throw invalidInput([inputProblem(fields, inOwnWords(root, walk.problems[0]!.fault))])
  }
}

/** Makes the function that gives what was read to the Standard Schemas, if the input has any. */
function libraryValidator({
  root,
  fields,
  patchResult,
}: BindPlan): ((input: Input) => Awaitable<Validated>) | undefined {
  const standardFields = fields.filter(({ shape }) => shape.standard)
  if (!root.standard && standardFields.length === 0) return undefined
  const body = fields.find(({ source }) => source === 'body')

  async function validateEach(input: Input): Promise<Validated> {
    const value = { ...input }
    const problems: InputProblem[] = []
    let fits = true
    for (const field of standardFields) {
      const validated = await validateField(field, input[field.name])
      value[field.name] = validated.value
      problems.push(...validated.problems)
      fits &&= validated.value !== FAILED
    }
    return { value: fits ? value : FAILED, problems }
  }

  const validate = root.standard
    ? (input: Input) => validateInput(root, fields, input)
    : validateEach
  if (!patchResult || !body) return validate
  return (input) =>
    whenSettled(validate(input), ({ value, problems }) => {
      if (!isGroup(value) || value[body.name] === undefined) return { value, problems }
      const patch = dropPatchDefaults(
        input[body.name],
        value[body.name],
        [body.shape],
        [patchResult],
      )
      return { value: { ...value, [body.name]: patch }, problems }
    })
}

export function makeBind(plan: BindPlan): Bind {
  const { fields, sent } = plan
  const root = resolved(plan.root) as ObjectShape
  const inQuery = fields.filter(({ source }) => source === 'query')
  const findStrays = strayFinder(root, fields)
  const readInput = inputReader(root, fields)
  const validate = libraryValidator(plan)
  const checkWhole = wholeInputChecker(root, fields)

  // A library sees what could be read, so that one answer lists its problems along with ours.
  const salvages = plan.root.standard !== undefined

  /** The walk that a library or restrictions need. Without those, the reader starts one only if it must. */
  function specialWalk(request: FastifyRequest): Walk | undefined {
    if (!salvages && sent === undefined) return undefined
    const walk = new Walk()
    walk.salvages = salvages
    if (sent !== undefined) {
      walk.sent = []
      sent.set(request, walk.sent)
    }
    return walk
  }

  const conclude = (request: FastifyRequest, input: Input): unknown =>
    checkWhole ? checkWhole(request, input) : input

  // Apart from the function below, which would otherwise pay for this closure on every request.
  const validateAndConclude = (
    request: FastifyRequest,
    input: Input,
    problems: InputProblem[],
  ): Awaitable<unknown> =>
    whenSettled(validate!(input), (validated) => {
      if (problems.length === 0 && validated.value !== FAILED)
        return conclude(request, validated.value as Input)
      const all = mergeProblems(problems, validated.problems)
      throw invalidInput(all.length > 0 ? all : [inputProblem(fields, NOT_VALID)])
    })

  return (request) => {
    checkQuerySize(request, inQuery)
    const mayHaveStrays = root.closed || request.body !== undefined
    const problems = mayHaveStrays ? findStrays(request) : []
    const input = readInput(request, specialWalk(request), problems)
    const isHopeless = !salvages || problems.length >= MAX_PROBLEMS
    if (problems.length > 0 && isHopeless) throw invalidInput(problems)
    return validate ? validateAndConclude(request, input, problems) : conclude(request, input)
  }
}
