import { LANES } from '@shoal/protocol'
import type { Settings } from '@shoal/protocol'
import { checkChoice, checkDuration, checkFunction, checkInteger, invalidOption } from '../contract/checks.ts'
import type { Host } from '../contract/host.ts'
import type { BehaviourOptions } from '../contract/options.ts'

const DEFAULT_LOG_AGE_MS = 60_000
const DEFAULT_LOG_BYTES = 64 * 1024 * 1024
const MAX_NODE_NAME_BYTES = 255

/** What sets a store's node apart. */
export interface Role {
  store: string
  pastMs: number
}

export function checkBehaviour({ name, lanes, flow, log, logger }: BehaviourOptions): void {
  if (name !== undefined && (typeof name !== 'string' || Buffer.byteLength(name) > MAX_NODE_NAME_BYTES)) {
    throw invalidOption('name', `text of at most ${MAX_NODE_NAME_BYTES} bytes`, name)
  }
  if (lanes !== undefined && (!Array.isArray(lanes) || lanes.length === 0))
    throw invalidOption('lanes', 'a list of one or more lanes', lanes)
  for (const lane of lanes ?? []) checkChoice('a lane', lane ?? null, LANES)
  checkChoice('flow', flow, ['wait', 'drop'])
  checkDuration('log.maxAge', log?.maxAge, 1)
  checkInteger('log.maxBytes', log?.maxBytes, 1024)
  if (logger !== undefined)
    for (const level of ['debug', 'info', 'warn', 'error'] as const) checkFunction(`logger.${level}`, logger?.[level])
}

export function settingsFor({ id, network }: Host, options: BehaviourOptions, role: Role): Settings {
  checkBehaviour(options)
  return {
    id,
    profile: {
      name: options.name ?? `${role.store ? 'store' : 'node'}-${id.slice(0, 6)}`,
      address: network.address,
      contact: network.contact,
      lanes: LANES.filter(lane => options.lanes?.includes(lane) ?? true),
      multicast: network.multicast,
      store: role.store,
    },
    flow: options.flow ?? 'wait',
    logMaxAgeMs: options.log?.maxAge ?? DEFAULT_LOG_AGE_MS,
    logMaxBytes: options.log?.maxBytes ?? DEFAULT_LOG_BYTES,
    pastMs: role.pastMs,
  }
}
