import { TypeCompiler } from '@sinclair/typebox/compiler'
import { RoleModel } from '../access/format/role-model.js'
import { Snapshot } from '../access/format/schema.js'
import { checkFormat, damaged } from './saved-snapshot.js'

// TypeBox takes as long to load as Fastify does. The command imports this file while the application starts.

const schema = TypeCompiler.Compile(Snapshot)

/** Refuses anything that this release cannot read in full. `name` starts the message. */
export function checkSnapshot(value: unknown, name: string): Snapshot {
  checkFormat(value, name)
  if (!schema.Check(value)) throw damaged(name, schema.Errors(value).First()!.path)

  for (const [index, { registration }] of value.routes.entries()) {
    if (registration !== null && value.registrations[registration] === undefined) {
      throw damaged(name, `/routes/${index}/registration`)
    }
  }
  for (const [index, registration] of value.registrations.entries()) {
    try {
      new RoleModel(registration)
    } catch {
      throw damaged(name, `/registrations/${index}/roles`)
    }
  }
  return value
}
