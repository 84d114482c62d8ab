import { existsSync } from 'node:fs'
import { basename } from 'node:path'
import { ShoalError } from '@shoal/protocol'
import type { Lane } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { simulate } from '@shoal/sim'
import type { NetworkConditions, Report } from '@shoal/sim'
import {
  SCENARIOS,
  blameScript,
  graphOf,
  loadScript,
  planScenario,
  runChaos,
  runReal,
  runVirtual,
} from '@shoal/sim/scenarios'
import type { Graph, Plan } from '@shoal/sim/scenarios'
import { readEdges } from '../files/edges.ts'
import { nameOf } from '../files/source.ts'
import { readWholeText } from '../files/text.ts'
import { stopOnSignal, stopping } from '../stop.ts'
import { say } from '../terminal/output.ts'

export interface SimFlags {
  seed?: number
  seeds?: [from: number, to: number, step: number]
  nodes?: number
  graph?: string
  edge?: string[]
  headerLine?: number
  delimiter?: string
  rate?: number
  size?: number
  duration?: number
  lanes?: Lane[]
  latency?: number
  loss?: number
  mtu?: number
  multicast?: boolean
  real?: boolean
  json?: boolean
  report?: string
  encoding?: string
}

export type Run = (seed: number | undefined, onProgress: (text: string) => void) => Promise<Report>

const NETWORK_FLAGS = ['latency', 'loss', 'mtu', 'multicast'] as const
const SIZING_FLAGS = ['nodes', 'rate', 'size', 'duration'] as const

/** A flag that would be ignored is refused, since the figures would be taken for what it asked. */
function forbid(flags: SimFlags, names: readonly (keyof SimFlags)[], where: string): void {
  const name = names.find(one => flags[one] !== undefined)
  const flag = name?.replace(/[A-Z]/g, letter => `-${letter.toLowerCase()}`)
  if (flag) throw new ShoalError('INVALID_OPTION', `--${flag} cannot be used ${where}. Leave it out.`)
}

function networkOf(flags: SimFlags): NetworkConditions {
  return Object.fromEntries(NETWORK_FLAGS.filter(name => flags[name] !== undefined).map(name => [name, flags[name]]))
}

async function loadGraph(path: string, flags: SimFlags): Promise<Graph> {
  const { encoding, delimiter, edge, headerLine } = flags
  if (edge && (edge.length !== 2 || edge[0] === edge[1]))
    throw new ShoalError('INVALID_OPTION', '--edge takes two columns, as in --edge follower,followed or --edge 2,3.')
  return graphOf(await readEdges({ path, encoding, delimiter, onNote: say }, { edge, headerLine }))
}

async function preparePlan(scenario: string, flags: SimFlags): Promise<(seed: number) => Plan> {
  const { nodes, rate, size, duration, encoding } = flags
  if (Object.hasOwn(SCENARIOS, scenario)) {
    const graph = flags.graph === undefined ? undefined : await loadGraph(flags.graph, flags)
    return seed => planScenario(scenario, seed, { nodes, rate, sizeBytes: size, durationMs: duration }, graph)
  }
  if (!/[./\\]/.test(scenario) && scenario !== '-' && !existsSync(scenario)) {
    const names = [...Object.keys(SCENARIOS), 'chaos'].join(', ')
    throw new ShoalError('INVALID_OPTION', `There is no scenario ${quote(scenario)}. Name a file, or one of: ${names}.`)
  }
  forbid(flags, SIZING_FLAGS, 'with a scenario file, which sets its own')
  const source = { path: scenario, encoding, onNote: say }
  const { readScenario } = await import('@shoal/sim/scenario-file')
  const plan = readScenario(nameOf(source), await readWholeText(source))
  return () => plan
}

/** Checks the flags against the scenario and reads its files, so that a mistake shows before anything runs. */
export async function prepareRun(scenario: string, flags: SimFlags): Promise<Run> {
  if (scenario !== 'follow') forbid(flags, ['graph'], 'with any scenario but follow')
  if (flags.graph === undefined) forbid(flags, ['edge', 'headerLine', 'delimiter'], 'without --graph')
  if (flags.seeds) forbid(flags, ['seed', 'real', 'report'], 'with --seeds')
  if (flags.real) forbid(flags, NETWORK_FLAGS, 'with --real, which runs on loopback as it is')

  if (scenario === 'chaos') {
    forbid(flags, ['real', 'rate', 'size', 'lanes', ...NETWORK_FLAGS], 'with chaos, in which the seed chooses')
    return (seed = 1) => runChaos(seed, { nodes: flags.nodes, durationMs: flags.duration })
  }
  if (/\.[cm]?[jt]s$/i.test(scenario)) {
    forbid(flags, ['real', 'lanes', ...SIZING_FLAGS], 'with a script')
    const { options, run } = await loadScript(scenario)
    const network = { ...options.network, ...networkOf(flags) }
    return (seed = options.seed) =>
      simulate({ ...options, seed, network }, run).then(
        report => ({ ...report, scenario: basename(scenario) }),
        error => Promise.reject(blameScript(scenario, error)),
      )
  }

  const planFor = await preparePlan(scenario, flags)
  return (seed = 1, onProgress) => {
    const base = planFor(seed)
    const roles = base.roles.map(role => ({ ...role, lanes: flags.lanes ?? role.lanes }))
    const plan = { ...base, roles, network: { ...base.network, ...networkOf(flags) } }
    if (!flags.real) return runVirtual(plan, seed, onProgress)
    stopOnSignal()
    return runReal(plan, seed, onProgress, stopping)
  }
}
