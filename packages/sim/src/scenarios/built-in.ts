import { ShoalError } from '@shoal/protocol'
import { Random } from '../virtual/random.ts'
import type { Feed, Plan, Role } from '../workload/plan.ts'
import { generateGraph } from './graph.ts'
import type { Graph } from './graph.ts'

/** What the command line can change in a built-in scenario. */
export interface Sizing {
  nodes: number
  /** Events a second, of each publisher or user. */
  rate: number
  sizeBytes: number
  durationMs: number
}

interface Setting extends Sizing {
  random: Random
  graph: Graph | undefined
}

interface Scenario {
  about: string
  defaults: Sizing
  minNodes: number
  build(setting: Setting): Pick<Plan, 'roles'> & Partial<Plan>
}

const USERS_PER_NODE = 50

function role(name: string, rest: Partial<Role> = {}): Role {
  return { name, feeds: [], interests: [], ...rest }
}

function feed(subject: string, { rate, sizeBytes }: Sizing, phase = 0): Feed {
  return { subject, rate, sizeBytes, phase }
}

function numbered(count: number, make: (number: number) => Role): Role[] {
  return Array.from({ length: count }, (_, index) => make(index + 1))
}

function subscribers(count: number, pattern: string, durable = false): Role[] {
  return numbered(count, number => role(`subscriber-${number}`, { interests: [{ pattern, durable }] }))
}

export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  throughput: {
    about: 'one publisher at a high rate, and a few subscribers',
    defaults: { nodes: 4, rate: 20_000, sizeBytes: 128, durationMs: 5000 },
    minNodes: 2,
    build: setting => ({
      warmUpMs: 500,
      roles: [role('publisher', { feeds: [feed('load', setting)] }), ...subscribers(setting.nodes - 1, 'load')],
    }),
  },

  whale: {
    about: 'one publisher followed by everyone, over 50 ms links',
    defaults: { nodes: 100, rate: 20, sizeBytes: 2048, durationMs: 5000 },
    minNodes: 2,
    build: setting => ({
      network: { latency: 50 },
      // The publisher moves its followers to a shared route only once it has seen what they want.
      warmUpMs: 2000,
      roles: [
        role('whale', { feeds: [feed('posts.whale', setting)] }),
        ...subscribers(setting.nodes - 1, 'posts.whale'),
      ],
    }),
  },

  'whale-subscriber': {
    about: 'one subscriber that follows everyone, over 50 ms links',
    defaults: { nodes: 100, rate: 20, sizeBytes: 256, durationMs: 5000 },
    minNodes: 2,
    build: setting => ({
      network: { latency: 50 },
      warmUpMs: 2000,
      roles: [
        role('whale', { interests: [{ pattern: 'posts.>' }] }),
        ...numbered(setting.nodes - 1, number =>
          role(`publisher-${number}`, { feeds: [feed(`posts.${number}`, setting, setting.random.next())] }),
        ),
      ],
    }),
  },

  follow: {
    about: 'users who follow each other, spread over the nodes',
    defaults: { nodes: 20, rate: 0.2, sizeBytes: 256, durationMs: 5000 },
    minNodes: 1,
    build(setting) {
      const { nodes, random } = setting
      const roles = numbered(nodes, number => role(`node-${number}`))
      for (const [user, followed] of (setting.graph ?? generateGraph(nodes * USERS_PER_NODE, random)).entries()) {
        const home = roles[user % nodes]
        home.feeds.push(feed(`posts.${user}`, setting, random.next()))
        for (const other of followed) home.interests.push({ pattern: `posts.${other}` })
      }
      return { network: { latency: 5 }, roles }
    },
  },

  recovery: {
    about: 'a durable subscriber crashes, then the store; both come back',
    defaults: { nodes: 5, rate: 1000, sizeBytes: 128, durationMs: 10_000 },
    minNodes: 3,
    build: setting => ({
      roles: [
        role('store', { keeps: ['>'] }),
        role('publisher', { feeds: [{ ...feed('orders', setting), stored: true }] }),
        ...subscribers(setting.nodes - 2, 'orders', true),
      ],
      faults: [
        { kind: 'crash', roles: [2], atMs: 0.15 * setting.durationMs, forMs: 0.25 * setting.durationMs },
        { kind: 'crash', roles: [0], atMs: 0.7 * setting.durationMs, forMs: 0.1 * setting.durationMs },
      ],
    }),
  },

  'slow-consumer': {
    about: 'one subscriber turns slow and another freezes; the rest carry on',
    defaults: { nodes: 9, rate: 2000, sizeBytes: 1024, durationMs: 10_000 },
    minNodes: 4,
    build: setting => ({
      roles: [role('publisher', { feeds: [feed('load', setting)] }), ...subscribers(setting.nodes - 1, 'load')],
      faults: [
        {
          kind: 'slow',
          roles: [1],
          atMs: 0.1 * setting.durationMs,
          forMs: 0.4 * setting.durationMs,
          delayMs: 10_000 / setting.rate,
        },
        { kind: 'freeze', roles: [2], atMs: 0.6 * setting.durationMs, forMs: 0.25 * setting.durationMs },
      ],
    }),
  },
}

export function planScenario(name: string, seed: number, sizing: Partial<Sizing> = {}, graph?: Graph): Plan {
  const { defaults, minNodes, build } = SCENARIOS[name]
  const given = Object.fromEntries(Object.entries(sizing).filter(([, value]) => value !== undefined))
  const setting: Setting = { ...defaults, ...given, random: new Random(seed), graph }
  if (setting.nodes < minNodes)
    throw new ShoalError('INVALID_OPTION', `The ${name} scenario needs at least ${minNodes} nodes.`)
  return { name, network: {}, warmUpMs: 0, durationMs: setting.durationMs, faults: [], ...build(setting) }
}
