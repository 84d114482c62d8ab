import { basename } from 'node:path'
import { ShoalError } from '@shoal/protocol'
import { quote } from '@shoal/protocol/text'
import { LineCounter, isMap, isNode, isScalar, isSeq, parseDocument } from 'yaml'
import { MAX_NODES } from '../workload/plan.ts'
import type { Fault, Plan, Role } from '../workload/plan.ts'
import { scenarioFile } from './file-schema.ts'
import type { ScenarioFile } from './file-schema.ts'

type Path = readonly PropertyKey[]
type Refuse = (path: Path, problem: string) => never

const FAULT_KINDS = ['crash', 'freeze', 'slow', 'partition'] as const

/** Where the value at `path` is written, or else the nearest thing around it. */
function offsetOf(node: unknown, [step, ...rest]: Path): number | undefined {
  if (isMap(node)) {
    const pair = node.items.find(({ key }) => isScalar(key) && String(key.value) === step)
    if (pair) return (rest.length > 0 ? offsetOf(pair.value, rest) : undefined) ?? offsetOf(pair.key, [])
  }
  if (typeof step === 'number') return offsetOf(isSeq(node) ? node.items[step] : node, rest)
  return isNode(node) ? node.range?.[0] : undefined
}

/** Reads a scenario in YAML or JSON. A fault in it is reported with its line. */
export function readScenario(file: string, text: string): Plan {
  const lineCounter = new LineCounter()
  const fault = (offset: number, problem: string): ShoalError =>
    new ShoalError(
      'INVALID_DATA',
      `${file}, line ${lineCounter.linePos(offset).line || 1}: ${problem.replace(/\.?$/, '.')}`,
    )
  const document = parseDocument(text, { lineCounter, prettyErrors: false })
  for (const { pos, message } of document.errors) throw fault(pos[0], message)
  const refuse: Refuse = (path, problem) => {
    throw fault(offsetOf(document.contents, path) ?? 0, problem)
  }
  if (!isMap(document.contents)) refuse([], 'a scenario is a map with a list of "nodes"')
  let data: unknown
  try {
    data = document.toJS()
  } catch (error) {
    refuse([], (error as Error).message)
  }

  const parsed = scenarioFile.safeParse(data, { reportInput: true })
  if (!parsed.success) {
    // A misspelt key also shows as a missing one, which would be the less helpful thing to say.
    const { issues } = parsed.error
    const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0]
    if (issue.code === 'unrecognized_keys')
      refuse(
        [...issue.path, issue.keys[0]],
        `${quote(issue.keys[0])} is not a setting here. Use one of: ${issue.message}`,
      )
    const key = quote(String(issue.path.findLast(step => typeof step === 'string')))
    if (issue.code === 'custom') refuse(issue.path, issue.message)
    refuse(
      issue.path,
      issue.input === undefined ? `${key} is missing` : `${key}: ${issue.message.replace(/^Invalid \w+: /, '')}`,
    )
  }
  const { duration, warmUp, network } = parsed.data
  const { roles, groups } = castRoles(parsed.data, refuse)
  const faults = castFaults(parsed.data, groups, refuse)
  return { name: basename(file), network, warmUpMs: warmUp, durationMs: duration, roles, faults }
}

function castRoles({ nodes }: ScenarioFile, refuse: Refuse): { roles: Role[]; groups: Map<string, number[]> } {
  const roles: Role[] = []
  const groups = new Map<string, number[]>()
  const hasStore = nodes.some(({ store }) => store)
  for (const [at, { name, count, store, publish, subscribe, ...options }] of nodes.entries()) {
    const claim = (label: string, members: number[]): void => {
      if (groups.has(label)) refuse(['nodes', at, 'name'], `the name ${quote(label)} is used twice`)
      groups.set(label, members)
    }
    if (store && publish.length + subscribe.length > 0) {
      refuse(['nodes', at, 'store'], 'a store does not publish or subscribe. Give that to another node')
    }
    if (!hasStore && (publish.some(({ stored }) => stored) || subscribe.some(({ durable }) => durable))) {
      refuse(['nodes', at], '"stored" and "durable" need a store. Add a node with "store: true"')
    }
    if (roles.length + (count ?? 1) > MAX_NODES)
      refuse(['nodes', at, 'count'], `a scenario has at most ${MAX_NODES} nodes`)
    const members: number[] = []
    claim(name, members)
    for (let number = 1; number <= (count ?? 1); number++) {
      const fill = (subject: string): string => subject.replaceAll('{n}', String(number))
      const phase = (number - 1) / (count ?? 1)
      if (count) claim(`${name}-${number}`, [roles.length])
      members.push(roles.length)
      roles.push({
        ...options,
        name: count ? `${name}-${number}` : name,
        keeps: store?.map(fill),
        feeds: publish.map(({ subject, size, ...rest }) => ({
          ...rest,
          subject: fill(subject),
          sizeBytes: size,
          phase,
        })),
        interests: subscribe.map(({ pattern, durable }) => ({ pattern: fill(pattern), durable })),
      })
    }
  }
  return { roles, groups }
}

function castFaults(file: ScenarioFile, groups: Map<string, number[]>, refuse: Refuse): Fault[] {
  const faults: Fault[] = []
  for (const [at, entry] of file.faults.entries()) {
    const [kind, ...others] = FAULT_KINDS.filter(one => entry[one])
    if (!kind || others.length > 0) refuse(['faults', at], `a fault has exactly one of: ${FAULT_KINDS.join(', ')}`)
    if (entry.at > file.duration)
      refuse(['faults', at, 'at'], `the fault comes after the duration of ${file.duration} ms`)
    const named = (entry[kind] ?? []).flatMap(
      (name, index) => groups.get(name) ?? refuse(['faults', at, kind, index], `no node is named ${quote(name)}`),
    )
    const fault: Fault = { kind, roles: [...new Set(named)], atMs: entry.at, forMs: entry.for, delayMs: entry.delay }
    if (faults.some(other => collide(fault, other)))
      refuse(['faults', at], 'a node cannot crash while it has another fault')
    faults.push(fault)
  }
  return faults
}

function collide(a: Fault, b: Fault): boolean {
  const kinds = [a.kind, b.kind]
  const during = (one: Fault, other: Fault): boolean => one.atMs <= other.atMs + (other.forMs ?? Infinity)
  const exclusive = kinds.includes('crash') && !kinds.includes('partition')
  return exclusive && during(a, b) && during(b, a) && a.roles.some(role => b.roles.includes(role))
}
