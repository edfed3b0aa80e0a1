import {
  accessTo,
  addressOfKey,
  fieldInWords,
  propertyKeyOf,
  UNFILTERED_RESPONSE,
  type FieldAddress,
} from '../format/field-rules.js'
import type { Requirement } from '../format/requirement-schema.js'
import { join, requirementOfAccess } from '../format/requirement.js'
import type { FieldRule, Route } from '../format/schema.js'
import type { AccessComparison, Guard } from './access-changes.js'
import { failsDiff, type Finding } from './finding.js'
import { resourceChanges, signInChanges } from './weakenings.js'

const ANYONE: Requirement = { all: [] }

/** Who can read or write a field of a route that both releases have, and could not before. */
export class FieldComparison {
  constructor(
    private readonly before: Guard,
    private readonly after: Guard,
    private readonly comparison: AccessComparison,
    /** Such as `GET /people`. */
    private readonly action: string,
  ) {}

  findings(): Finding[] {
    const earlierRules = this.before.route.fields ?? []
    const added = (this.after.route.fields ?? []).filter((rule) => !sameField(earlierRules, rule))
    return [
      ...earlierRules.flatMap((rule) => this.#compare(rule)),
      ...this.#possibleRenamings(),
      ...added.map((rule): Finding => {
        const message = `${fieldInWords(rule)} now has a rule on who may ${accessTo(rule)} it`
        return { verdict: 'narrower', message }
      }),
      ...changesFindings(this.before.route, this.after.route),
    ]
  }

  #compare(earlier: FieldRule): Finding[] {
    const later = sameField(this.after.route.fields ?? [], earlier)
    if (later === undefined && this.#isGone(earlier)) return []
    const action = `${accessTo(earlier)} ${fieldInWords(earlier)} of ${this.action}`
    const laterRule = later?.requires ?? ANYONE

    const gains = this.#gains(earlier, laterRule, action)
    const [earlierAlone, laterAlone] = [
      this.#guard(this.before, earlier.requires),
      this.#guard(this.after, laterRule),
    ]
    const doubts = [
      ...resourceChanges(earlierAlone, laterAlone),
      ...signInChanges(earlierAlone, laterAlone),
    ]
    const findings = [
      ...gains,
      ...doubts.map((message): Finding => ({ verdict: 'possibly wider', message })),
    ]
    if (findings.some(failsDiff)) return [...findings, ...this.#doubtOfRemoval(earlier)]

    return this.#withBestExamples(this.before, earlier, (toReach) => {
      const reachable = join('all', [toReach, earlier.requires])
      return this.comparison.losses(this.#guard(this.before, reachable), laterAlone, action)
    })
  }

  #gains(earlier: FieldRule, laterRule: Requirement, action: string): Finding[] {
    return this.#withBestExamples(this.after, earlier, (toReach) =>
      this.comparison.gains(
        this.#guard(this.before, earlier.requires),
        this.#guard(this.after, join('all', [toReach, laterRule])),
        action,
      ),
    )
  }

  /**
   * A write is judged on the route's record. A read is judged on the object that holds the property,
   * which may be another, so the verdict leaves out what the route asks of its record. The examples
   * meet that too, if there are any that do.
   */
  #withBestExamples(
    guard: Guard,
    field: FieldRule,
    compare: (toReach: Requirement) => Finding[],
  ): Finding[] {
    const toReach = this.#toReach(guard, field)
    if (accessTo(field) === 'write') return compare(toReach)
    const findings = compare(forAnyRecord(toReach))
    const hasExample = ({ example }: Finding): boolean => example !== undefined
    if (!findings.some(hasExample)) return findings
    const onOneRecord = compare(toReach)
    return onOneRecord.some(hasExample) ? onOneRecord : findings
  }

  /** The snapshot of an application with no field rule lists no properties. */
  #doubtOfRemoval(field: FieldRule): Finding[] {
    if (this.after.route.properties !== undefined) return []
    const message =
      `the later snapshot does not say whether ${fieldInWords(field)} still exists. ` +
      'If it was removed, compare with the application itself'
    return [{ verdict: 'possibly wider', message }]
  }

  /** Without a list of properties, the field may be there. */
  #isGone(field: FieldAddress): boolean {
    const { properties } = this.after.route
    return properties !== undefined && !keysThatCarry(field).some((key) => properties.includes(key))
  }

  /** A restricted value may have moved to a new property that has no rule. */
  #possibleRenamings(): Finding[] {
    const { fields: earlierRules = [], properties: earlierKeys } = this.before.route
    const { fields: laterRules = [], properties: laterKeys = [] } = this.after.route
    if (earlierKeys === undefined) return []
    const known = new Set(earlierKeys)
    const newFields = laterKeys.filter((key) => !known.has(key)).map(addressOfKey)

    return earlierRules.flatMap((earlier) => {
      const hasSameRule = (field: FieldAddress): boolean =>
        laterRules.some(
          (rule) =>
            covers(rule, field) &&
            JSON.stringify(rule.requires) === JSON.stringify(earlier.requires),
        )
      const candidates = newFields
        .filter(
          (field) =>
            accessTo(field) === accessTo(earlier) && field.path !== '' && !hasSameRule(field),
        )
        .filter((field) => this.#isGone(earlier) || lastNameOf(field) === lastNameOf(earlier))
      if (candidates.length === 0) return []
      const names = candidates.map(fieldInWords).join(', ')
      const message = `the restricted field ${fieldInWords(earlier)} may now travel without its rule, as ${names}`
      return [{ verdict: 'possibly wider', message } as const]
    })
  }

  /** What a caller must meet before the field's own rule is asked. */
  #toReach({ route, access }: Guard, field: FieldRule): Requirement {
    const around = (route.fields ?? []).filter(
      (rule) => covers(rule, field) && rule.path !== field.path,
    )
    return join('all', [requirementOfAccess(access), ...around.map(({ requires }) => requires)])
  }

  /** A guard that asks only this. The schemes are the route's business, so both sides get the same. */
  #guard(guard: Guard, requires: Requirement): Guard {
    const rules = [{ source: 'field', guests: true as const, requires }]
    return { ...guard, access: { rule: '', rules, schemes: this.after.access.schemes } }
  }
}

/** The field itself, and each `*` through which it could travel without being named. */
function keysThatCarry(field: FieldAddress): string[] {
  const names = field.path.split('.')
  const wildcards = names.map((_name, depth) => ({
    ...field,
    path: [...names.slice(0, depth), '*'].join('.'),
  }))
  const unfiltered = accessTo(field) === 'read' ? [UNFILTERED_RESPONSE] : []
  return [field, ...wildcards, ...unfiltered].map(propertyKeyOf)
}

function sameField(rules: readonly FieldRule[], wanted: FieldRule): FieldRule | undefined {
  return rules.find(
    (rule) => propertyKeyOf(rule) === propertyKeyOf(wanted) && rule.variant === wanted.variant,
  )
}

/** Whether the rule is on this field, or on an object around it. */
function covers(rule: FieldRule, field: FieldAddress): boolean {
  if (rule.in !== field.in || rule.status !== field.status) return false
  return rule.path === '' || `${field.path}.`.startsWith(`${rule.path}.`)
}

function lastNameOf({ path }: FieldAddress): string {
  return path.slice(path.lastIndexOf('.') + 1)
}

/** The part that is about the caller. Whatever is asked of a record is taken to hold. */
function forAnyRecord(requirement: Requirement): Requirement {
  if ('all' in requirement) return { all: requirement.all.map(forAnyRecord) }
  if ('any' in requirement) return { any: requirement.any.map(forAnyRecord) }
  const { kind } = requirement
  return kind === 'where' || kind === 'outranks' || 'requires' in requirement ? ANYONE : requirement
}

function changesFindings(before: Route, after: Route): Finding[] {
  if (before.changes === after.changes) return []
  if (after.changes) {
    return [
      {
        verdict: 'narrower',
        message: 'the rule must now also hold for the record that a write leaves',
      },
    ]
  }
  const message = '"changes" is gone: a write can now leave a record that the rule would refuse'
  return [{ verdict: 'wider', message }]
}
