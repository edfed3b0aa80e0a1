import { UNTRACED } from '../../compat/schema-libraries/restriction-keywords.js'
import { mayStandForMerged } from '../../compat/schema-libraries/typebox.js'
import { childrenOf, type ObjectShape, type Shape } from '../schema/shape.js'
import { areAllInClosedObjects, hasMerged, TYPEBOX, wasRestricted } from './ledger.js'
import { idsIn } from './restriction.js'
import { namesWhenUnrestricted } from './unrestricted.js'

// Two losses leave no trace in the schema that results. TypeBox and Valibot omit a property from an
// object that keeps undeclared keys, and typebox 1.x merges a schema with Type.Any. So wherever one
// of them may have happened, a schema that lets anything through must say that this is meant.

export interface Opening {
  /** Follows "the input". */
  readonly text: string
  /** False where the restrictions all seem to belong to another application of this process. */
  readonly stops: boolean
}

const OPEN_OBJECT =
  'keeps undeclared keys, so a Restricted() property that was omitted from it would pass without ' +
  'its restriction. Close the object, or wrap it in Unrestricted() if any key may pass.'
const ANYTHING =
  'is Type.Any() or Type.Unknown(), which is also what TypeBox leaves of a Restricted() property ' +
  'that it merges with one of these. If you wrote it, wrap it: Unrestricted(Type.Unknown()).'
const NOTHING =
  'is Type.Never(), which is also what TypeBox leaves of two lists or records that it merges, if ' +
  'they hold a Restricted() property. Declare the property once, or wrap your own Type.Never() in Unrestricted().'

/** `isRestricting` says that some route of the same application has a restricted property. */
export function findOpenings(
  root: Shape,
  start: readonly string[],
  isRestricting: boolean,
): Opening[] {
  const openings: Opening[] = []
  const paths = new Map([[root, start]])
  // The loop also visits what it adds.
  for (const [shape, path] of paths) {
    // A shared schema may be another plugin's, which only a reference to it can speak for.
    if (shape.kind === 'link' && isUnrestricted(shape)) continue
    const opening = openingOf(shape, isRestricting)
    const at = path.length > 0 ? `at "${path.join('.')}" ` : ''
    if (opening) openings.push({ ...opening, text: at + opening.text })
    for (const [steps, inner] of stepsFrom(shape))
      if (!paths.has(inner)) paths.set(inner, [...path, ...steps])
  }
  return openings
}

function stepsFrom(shape: Shape): [steps: string[], inner: Shape][] {
  if (shape.kind !== 'object') return childrenOf(shape).map((inner) => [[], inner])
  return [
    ...shape.properties.map((one): [string[], Shape] => [[one.name], one.shape]),
    ...shape.rest.map((one): [string[], Shape] => [['*'], one.shape]),
  ]
}

function openingOf(shape: Shape, isRestricting: boolean): Opening | undefined {
  const { keywords } = shape
  function doubt(library: string, text: string): Opening | undefined {
    if (!wasRestricted(library)) return undefined
    return { text, stops: isRestricting || !areAllInClosedObjects(library) }
  }

  if (shape.kind === 'object') {
    if (!isOpen(shape) || isMeantToBeOpen(shape)) return undefined
    const library = shape.delegated ? keywords[UNTRACED] : TYPEBOX
    return typeof library === 'string' ? doubt(library, OPEN_OBJECT) : undefined
  }
  const takes = mayStandForMerged(keywords)
  if (takes === undefined || isUnrestricted(shape) || idsIn(keywords).length > 0) return undefined
  if (takes === 'anything') return doubt(TYPEBOX, ANYTHING)
  return hasMerged() ? doubt(TYPEBOX, NOTHING) : undefined
}

function isUnrestricted({ keywords }: Shape): boolean {
  return namesWhenUnrestricted(keywords) !== undefined
}

/** A record has no "properties", and nothing can be omitted from it. */
function isOpen({ keywords, rest }: ObjectShape): boolean {
  return 'properties' in keywords && rest.some(({ shape }) => shape.kind !== 'never')
}

/** Whether `Unrestricted` wraps this object, and not one that it was derived from by omitting a property. */
function isMeantToBeOpen({ keywords, properties }: ObjectShape): boolean {
  const names = namesWhenUnrestricted(keywords)
  return names !== undefined && names.every((name) => properties.some((one) => one.name === name))
}
