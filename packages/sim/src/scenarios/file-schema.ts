import { LANES } from '@shoal/protocol'
import { checkPattern, checkSubject } from '@shoal/protocol/subject'
import * as z from 'zod'
import { checkConditions } from '../virtual/conditions.ts'
import { MAX_DURATION_MS, MAX_NODES, MAX_PAYLOAD_BYTES, MIN_PAYLOAD_BYTES } from '../workload/plan.ts'

/** Turns a check that throws into an issue with its message. */
function passing<Value>(check: (value: Value) => unknown, path: PropertyKey[] = []) {
  return (value: Value, context: z.RefinementCtx): void => {
    try {
      check(value)
    } catch (error) {
      context.addIssue({ code: 'custom', message: (error as Error).message, path })
    }
  }
}

/** A list, or its one item. */
function list<Item extends z.ZodType>(item: Item) {
  return z.preprocess(value => (Array.isArray(value) || value === undefined ? value : [value]), z.array(item))
}

/** A map that answers an unknown key with the keys that it takes. */
function settings<Shape extends z.ZodRawShape>(shape: Shape) {
  const known = Object.keys(shape).join(', ')
  return z.strictObject(shape, { error: ({ code }) => (code === 'unrecognized_keys' ? known : undefined) })
}

const milliseconds = z.number('expected a number of milliseconds').min(0).max(MAX_DURATION_MS)
const pattern = z.string().superRefine(passing(checkPattern))
const names = list(z.string()).optional()

const network = z.record(z.string(), z.unknown()).superRefine((conditions, context) => {
  for (const [name, value] of Object.entries(conditions)) {
    passing(() => checkConditions('network', { [name]: value }), [name])(value, context)
  }
})

const feed = settings({
  subject: z.string().superRefine(passing(checkSubject)),
  rate: z.number().positive(),
  size: z.int().min(MIN_PAYLOAD_BYTES).max(MAX_PAYLOAD_BYTES).default(128),
  stored: z
    .union([z.boolean(), z.int().min(1), z.literal('majority')], 'expected true, a count or "majority"')
    .optional(),
})

const interest = z.preprocess(
  value => (typeof value === 'string' ? { pattern: value } : value),
  settings({ pattern, durable: z.boolean().optional() }),
)

const role = settings({
  name: z.string().min(1).max(50),
  count: z.int().min(1).max(MAX_NODES).optional(),
  zone: z.string().optional(),
  store: z.preprocess(value => (value === true ? '>' : value), list(pattern)).optional(),
  publish: list(feed).default([]),
  subscribe: list(interest).default([]),
  lanes: list(z.enum(LANES)).optional(),
  flow: z.enum(['wait', 'drop']).optional(),
  log: settings({ maxAge: milliseconds.optional(), maxBytes: z.int().positive().optional() }).optional(),
})

const fault = settings({
  at: milliseconds,
  for: milliseconds.optional(),
  crash: names,
  freeze: names,
  slow: names,
  partition: names,
  delay: milliseconds.default(10),
})

export const scenarioFile = settings({
  duration: milliseconds.positive().default(5000),
  warmUp: milliseconds.default(0),
  network: network.default({}),
  nodes: z.array(role).min(1),
  faults: z.array(fault).default([]),
})

export type ScenarioFile = z.infer<typeof scenarioFile>
