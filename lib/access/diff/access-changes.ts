import { requirementOfAccess, textOf } from '../format/requirement.js'
import type { RoleModel } from '../format/role-model.js'
import type { Access, Route } from '../format/schema.js'
import { gainsOf, type Gain, type Side } from '../solver/gain.js'
import { callerInWords, circumstancesInWords, exampleOf } from './example.js'
import type { Finding } from './finding.js'

/** What guards some requests in one release. */
export interface Guard {
  readonly route: Route
  readonly access: Access
  readonly roles: RoleModel
}

/** Compares guards, and remembers its answers: many routes share a rule. */
export class AccessComparison {
  readonly #gains = new Map<string, Gain[]>()
  readonly #models = new Map<RoleModel, { id: number; definitions: string }>()

  /** Who can do `action`, such as `DELETE /orders/:id`, and could not before. */
  gains(before: Guard, after: Guard, action: string): Finding[] {
    const report = (gains: Gain[], through = ''): Finding[] =>
      gains.map((gain) => findingOf(gain, action, through))

    const needsUser = after.access.rules.some(({ guests }) => !guests)
    const anonymous = needsUser ? [] : report(this.#search(asAnonymous(before), asAnonymous(after)))
    if (anonymous.length > 0 && after.access.rules.length === 0) return anonymous

    const { schemes } = after.access
    const kept = schemes.filter((name) => before.access.schemes.includes(name))
    // With no scheme nobody can sign in yet, but the rules still say who may once someone can.
    const hasUsers = kept.length > 0 || schemes.length === 0
    const signedIn = hasUsers ? report(this.#search(asUser(before), asUser(after), kept[0])) : []

    // To the earlier release, a caller with a credential of another scheme was anonymous.
    const newcomers = schemes
      .filter((name) => !kept.includes(name))
      .flatMap((name) => {
        const gains = this.#search(asAnonymous(before), asUser(after), name)
        return report(gains.slice(0, 1), `, signed in through "${name}",`)
      })
    return [...anonymous, ...signedIn, ...newcomers]
  }

  /** One finding if anyone may have lost access, and otherwise none. */
  losses(before: Guard, after: Guard, action: string): Finding[] {
    const lost = this.gains(after, before, action)
    if (lost.length === 0) return []
    const proved = lost.find(({ verdict }) => verdict === 'wider')
    const message =
      proved?.message.replace(' can now ', ' can no longer ') ??
      'nobody gains, and some may lose access'
    return [{ verdict: 'narrower', message, example: proved?.example }]
  }

  #search(before: Side, after: Side, schemeName?: string): Gain[] {
    const earlierRule = `${before.signedIn} ${textOf(before.requirement)}`
    const laterRule = `${after.signedIn} ${textOf(after.requirement)}`
    const earlier = this.#identify(before.roles)
    const later = this.#identify(after.roles)
    if (earlierRule === laterRule && earlier.definitions === later.definitions) return []

    const key = `${earlier.id} ${later.id} ${earlierRule} ${laterRule} ${schemeName}`
    if (!this.#gains.has(key)) {
      const scheme = after.roles.registration.schemes.find(({ name }) => name === schemeName)
      this.#gains.set(key, gainsOf(before, after, scheme))
    }
    return this.#gains.get(key)!
  }

  #identify(model: RoleModel): { id: number; definitions: string } {
    if (!this.#models.has(model)) {
      const { roles, wildcards } = model.registration
      const definitions = JSON.stringify([roles, wildcards])
      this.#models.set(model, { id: this.#models.size, definitions })
    }
    return this.#models.get(model)!
  }
}

function asAnonymous({ access, roles }: Guard): Side {
  return { requirement: requirementOfAccess(access), roles, signedIn: false }
}

function asUser({ access, roles }: Guard): Side {
  return { requirement: requirementOfAccess(access), roles, signedIn: true }
}

function findingOf({ witness, doubt }: Gain, action: string, through: string): Finding {
  if (witness === undefined) return { verdict: 'possibly wider', message: doubt! }
  const can = doubt === undefined ? 'can now' : 'may now be able to'
  const caller = callerInWords(witness) + through
  const sentence = `${caller} ${can} ${action}${circumstancesInWords(witness)}`
  if (doubt !== undefined) return { verdict: 'possibly wider', message: `${sentence}: ${doubt}` }
  return { verdict: 'wider', message: sentence, example: exampleOf(witness) }
}
