import { Type as Box } from '@sinclair/typebox'
import { type } from 'arktype'
import Box1Default from 'typebox'
import * as valibot from 'valibot'
import { z } from 'zod'

// The ways in which a library merges, replaces or omits a property. Each takes the property's name,
// its restricted schema and its plain one, and gives an object through which a value of it could pass.

type Composition = (name: string, secret: any, plain: any) => any

const Box1: any = Box1Default
const v: any = valibot
const ark = (definition): any => type.raw(definition)
const OPEN = { additionalProperties: true }

/** Each composition of two objects, in both orders. */
function bothWays(object, joins: Record<string, (a, b, name) => unknown>) {
  return Object.fromEntries(
    Object.entries(joins).flatMap(([how, join]): [string, Composition][] => [
      [how, (n, secret, plain) => join(object(n, secret), object(n, plain), n)],
      [`${how}, reversed`, (n, secret, plain) => join(object(n, plain), object(n, secret), n)],
    ]),
  )
}

function typebox(T): Record<string, Composition> {
  const object = (name, schema, options?) =>
    T.Object({ [name]: schema, other: T.Optional(T.Number()) }, options)
  return {
    ...bothWays(object, {
      'Partial of Intersect': (a, b) => T.Partial(T.Intersect([a, b])),
      'Required of Intersect': (a, b) => T.Partial(T.Required(T.Intersect([a, b]))),
      'Pick of Intersect': (a, b, n) => T.Pick(T.Intersect([a, b]), [n]),
      'Omit of Intersect': (a, b) => T.Omit(T.Intersect([a, b]), ['other']),
      'Index of Intersect': (a, b, n) => object(n, T.Index(T.Intersect([a, b]), [n])),
      'Pick of Union': (a, b, n) => T.Pick(T.Union([a, b]), [n]),
      'Index of Union': (a, b, n) => object(n, T.Index(T.Union([a, b]), [n])),
    }),
    'Omit from an open object': (n, secret) => T.Omit(object(n, secret, OPEN), [n], OPEN),
    'Pick from an open object': (n, secret) => T.Pick(object(n, secret, OPEN), ['other'], OPEN),
    Exclude: (n, secret) => object(n, T.Exclude(T.Union([secret, T.Null()]), T.Null())),
    Extract: (n, secret, plain) => object(n, T.Extract(T.Union([secret, T.Null()]), plain)),
    Module(n, secret) {
      const made = T.Module({ A: object(n, secret), B: T.Partial(T.Ref('A')) })
      return made.B ?? made.Import('B')
    },
  }
}

const box1Object = (name, schema) => Box1.Object({ [name]: schema })
const evaluated = (...members) => Box1.Evaluate(Box1.Intersect(members))
const zodObject = (name, schema) => z.object({ [name]: schema, other: z.number().optional() })
const arkObject = (name, schema, more = {}) => ark({ [name]: schema, 'other?': 'number', ...more })
const arkOpen = (name, schema) => arkObject(name, schema, { '[string]': 'unknown' })
const vObject = (name, schema) => v.object({ [name]: schema, other: v.optional(v.number()) })
const vOpen = (name, schema) => v.objectWithRest(vObject(name, schema).entries, v.unknown())
const same = (value) => value

export const COMPOSITIONS: Record<string, Record<string, Composition>> = {
  '@sinclair/typebox': {
    ...typebox(Box),
    ...bothWays((n, schema) => Box.Object({ [n]: schema }), {
      Composite: (a, b) => Box.Composite([a, b]),
    }),
    'Omit that keeps the options': (n, secret) => Box.Omit(Box.Object({ [n]: secret }, OPEN), [n]),
    Mapped(n, secret) {
      const base: any = Box.Object({ [n]: secret })
      return Box.Mapped(Box.KeyOf(base), (key) => Box.Optional(Box.Index(base, key)))
    },
  },
  typebox: {
    ...typebox(Box1),
    ...bothWays(box1Object, {
      'Evaluate of Intersect': evaluated,
      'Evaluate of Union': (a, b) => Box1.Evaluate(Box1.Union([a, b])),
      Interface: (a, b) => Box1.Interface([a], b.properties),
    }),
    'Evaluate with Any': (n, secret) => evaluated(box1Object(n, Box1.Any()), box1Object(n, secret)),
    'Evaluate with Unknown': (n, secret) =>
      evaluated(box1Object(n, secret), box1Object(n, Box1.Unknown())),
    'Pick of a union with Unknown': (n, secret) =>
      Box1.Pick(Box1.Union([box1Object(n, secret), box1Object(n, Box1.Unknown())]), [n]),
    'Evaluate of a union with Any': (n, secret) =>
      Box1.Evaluate(Box1.Union([Box1.Any(), box1Object(n, secret)])),
    NonNullable: (n, secret) => box1Object(n, Box1.NonNullable(Box1.Union([secret, Box1.Null()]))),
  },
  zod: {
    ...bothWays(zodObject, {
      extend: (a, b) => a.extend(b.shape),
      safeExtend: (a, b) => a.safeExtend(b.shape),
      merge: (a, b) => a.merge(b),
      and: (a, b) => a.and(b),
      or: (a, b) => a.or(b),
      pipe: (a, b) => a.pipe(b),
      'extend, then partial': (a, b) => a.extend(b.shape).partial(),
    }),
    'omit from a loose object': (n, secret) => z.looseObject({ [n]: secret }).omit({ [n]: true }),
    'pick from a loose object': (n, secret) => zodObject(n, secret).loose().pick({ other: true }),
    'omit, then catchall': (n, secret, plain) =>
      zodObject(n, secret)
        .omit({ [n]: true })
        .catchall(plain),
    'merge with a loose object': (n, secret, plain) =>
      zodObject(n, secret).merge(z.looseObject({ [n]: plain })),
    'the middle of a pipe': (n, secret, plain) => zodObject(n, plain.pipe(secret).pipe(plain)),
    'a union in the middle of a pipe': (n, secret, plain) =>
      zodObject(n, plain.pipe(secret.or(z.null())).pipe(plain)),
    'an object in the middle of a pipe': (n, secret, plain) =>
      zodObject(n, plain).pipe(zodObject(n, secret)).pipe(zodObject(n, plain)),
    preprocess: (n, secret) => zodObject(n, z.preprocess(same, secret)),
  },
  arktype: {
    ...bothWays(arkObject, {
      or: (a, b) => a.or(b),
      and: (a, b) => a.and(b),
      merge: (a, b) => a.merge(b),
      to: (a, b) => a.to(b),
      'a tuple expression': (a, b) => ark([a, '|', b]),
      'a spread': (a, b, n) => ark({ '...': a, [n]: b.get(n) }),
    }),
    'or with unknown': (n, secret) => arkObject(n, secret).or('unknown'),
    'or with a record': (n, secret) => arkObject(n, secret).or({ '[string]': 'unknown' }),
    'or on the property': (n, secret, plain) => arkObject(n, secret.or(plain)),
    'or with unknown on the property': (n, secret) => arkObject(n, secret.or('unknown')),
    'omit from an open object': (n, secret) => arkOpen(n, secret).omit(n),
    'merge with a record': (n, secret) => arkObject(n, secret).merge({ '[string]': 'unknown' }),
    map: (n, secret, plain) => ark({ [n]: secret }).map(({ key }) => ({ key, value: plain })),
    'the middle of a pipe': (n, secret, plain) =>
      arkObject(n, plain.pipe(same, secret, same, plain)),
    'an object in the middle of a pipe': (n, secret, plain) =>
      arkObject(n, plain).pipe(same, arkObject(n, secret), same, arkObject(n, plain)),
    exclude: (n, secret) => arkObject(n, secret.or('null').exclude('null')),
  },
  valibot: {
    ...bothWays(vObject, {
      intersect: (a, b) => v.intersect([a, b]),
      union: (a, b) => v.union([a, b]),
      pipe: (a, b) => v.pipe(a, b),
    }),
    'omit from an open object': (n, secret) => v.omit(vOpen(n, secret), [n]),
    'pick from an open object': (n, secret) => v.pick(vOpen(n, secret), ['other']),
    'omit from a loose object': (n, secret) => v.omit(v.looseObject({ [n]: secret }), [n]),
    'the middle of a pipe': (n, secret, plain) => vObject(n, v.pipe(plain, secret, plain)),
    'an object in the middle of a pipe': (n, secret, plain) =>
      v.pipe(vObject(n, plain), vObject(n, secret), vObject(n, plain)),
    'a transform after the middle of a pipe': (n, secret) =>
      v.pipe(v.any(), vObject(n, secret), v.transform(same)),
    fallback: (n, secret) => vObject(n, v.fallback(secret, undefined)),
  },
}

/** Our errors, and those with which ArkType and TypeBox refuse to merge a restricted schema. */
export const STOPS = /[Rr]estrict|Unexpected Kind 'Never'/

/** Forgets what became of the restrictions so far, as a new process would. */
export function forgetRestrictions() {
  delete globalThis[Symbol.for('fastify-gatehouse.restriction-ledger')]
}
