import { accessSync, constants, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { LANES, ShoalError, type Lane } from '@shoal/protocol'
import {
  MAX_DURATION_MS,
  MAX_NODES,
  MAX_PAYLOAD_BYTES,
  MIN_PAYLOAD_BYTES,
  SCENARIOS,
  renderPage,
  summarise,
} from '@shoal/sim/scenarios'
import { InvalidArgumentError, type Command } from 'commander'
import { messageOf } from '../failure.ts'
import { examples } from '../flags/examples.ts'
import { collectList, parseDelimiter, parseDuration, parseSize, wholeNumber } from '../flags/values.ts'
import { prepareRun, type Run, type SimFlags } from '../sim/prepare.ts'
import { ProgressLine } from '../sim/progress-line.ts'
import { print, printLines, say } from '../terminal/output.ts'

const MAX_SEEDS = 1_000_000

function refuse(advice: string): never {
  throw new InvalidArgumentError(advice)
}

function between(low: number, high: number, parse: (text: string) => number, advice: string): (text: string) => number {
  return text => {
    const value = parse(text)
    return value >= low && value <= high ? value : refuse(advice)
  }
}

function parseShare(text: string): number {
  return text.endsWith('%') ? Number(text.slice(0, -1) || NaN) / 100 : Number(text || NaN)
}

function parseSeeds(text: string): [number, number, number] {
  const [, from = '1', to, step = '1'] = /^(?:(\d{1,15})(?:-|\.\.))?(\d{1,15})(?:\/([1-9]\d{0,5}))?$/.exec(text) ?? []
  return +to >= +from && +to - +from < MAX_SEEDS
    ? [+from, +to, +step]
    : refuse('Give a range such as 1-2000, or 25-2000/25 for every 25th, of at most a million.')
}

function collectLanes(text: string, before?: Lane[]): Lane[] {
  const lanes = collectList(text, before) as Lane[]
  return lanes.length > 0 && lanes.every(lane => LANES.includes(lane))
    ? lanes
    : refuse(`Choose from ${LANES.join(', ')}.`)
}

function writePage(path: string, write: () => void): void {
  try {
    write()
  } catch (error) {
    throw new ShoalError('INVALID_OPTION', `The report cannot be written to ${path}: ${messageOf(error)}`)
  }
}

async function runOne(run: Run, flags: SimFlags, progress: ProgressLine): Promise<void> {
  const { report: path } = flags
  if (path) writePage(path, () => accessSync(dirname(path), constants.W_OK))
  const report = await run(flags.seed, text => progress.show(text))
  progress.clear()
  printLines(flags.json ? [JSON.stringify(report)] : summarise(report))
  if (path) {
    writePage(path, () => writeFileSync(path, renderPage(report)))
    say(`wrote ${path}`)
  }
  if (report.violations.length > 0) process.exitCode = 1
}

async function runRange(
  run: Run,
  [from, to, step]: [number, number, number],
  json: boolean,
  progress: ProgressLine,
): Promise<void> {
  let failed = 0
  for (let seed = from; seed <= to; seed += step) {
    progress.show(`seed ${seed} of ${from} to ${to}, ${failed} failed`)
    const outcome = await run(seed, () => {}).catch(error => ({ seed, error: messageOf(error) }))
    const problems =
      'error' in outcome ? [outcome.error] : outcome.violations.map(one => `${one.check}: ${one.message}`)
    if (problems.length > 0) failed++
    if (json || problems.length > 0) {
      progress.clear()
      await print(json ? JSON.stringify(outcome) : `seed ${seed}: ${problems[0]}`)
    }
    // Output and signals need a turn of the real event loop, which a short run never gives.
    await new Promise(resolve => setImmediate(resolve))
  }
  progress.clear()
  const verdict = `${Math.floor((to - from) / step) + 1 - failed} seeds passed and ${failed} failed, on virtual time.`
  if (json) say(verdict)
  else void print(failed > 0 ? `${verdict} Repeat one with --seed.` : verdict)
  if (failed > 0) process.exitCode = 1
}

export function registerSim(program: Command): void {
  const scenarios = [
    ...Object.entries(SCENARIOS).map(([name, { about }]) => [name, about]),
    ['chaos', 'the seed picks the mesh, the work and the faults'],
    ['FILE', 'a workload in YAML or JSON, or a script in .js or .mjs'],
  ]
  program
    .command('sim')
    .summary('simulate a mesh, or load-test one on real processes')
    .description(
      'Run a scenario on a virtual clock and network, and check every promise. Exits with 1 if one is broken.',
    )
    .argument('<scenario>', 'a name from the list below, or a file')
    .option('--seed <n>', 'the same seed gives the same run (default: 1)', wholeNumber(0))
    .option('--seeds <from-to>', 'run a range of seeds, or with /N every Nth, and list those that fail', parseSeeds)
    .option('--nodes <n>', 'the size of the mesh', wholeNumber(1, MAX_NODES))
    .option('--graph <file>', 'for follow: "follower followed" pairs, one a line')
    .option(
      '--edge <from,to>',
      "the graph's two columns, by heading or number, where they cannot be detected",
      collectList,
    )
    .option('--header-line <n>', "the line of the graph's header, or 0 for none", wholeNumber(0))
    .option('--delimiter <mark>', 'of the graph: one character, or "tab"', parseDelimiter)
    .option(
      '--rate <n>',
      'events a second, of each publisher or user',
      between(1e-6, 1e7, Number, 'Give a number above 0, up to 10000000.'),
    )
    .option(
      '--size <bytes>',
      'of each payload',
      between(MIN_PAYLOAD_BYTES, MAX_PAYLOAD_BYTES, parseSize, 'Give from 16 to 8MiB.'),
    )
    .option('--duration <time>', 'how long to publish', between(1, MAX_DURATION_MS, parseDuration, 'Give at most 1h.'))
    .option('--lanes <list>', `the lanes that may carry events: ${LANES.join(', ')}`, collectLanes)
    .option('--latency <time>', 'one way, on every path', between(0, 60_000, parseDuration, 'Give at most 1m.'))
    .option(
      '--loss <share>',
      'of packets, such as 0.02 or 2%',
      between(0, 1, parseShare, 'Give from 0 to 1, or from 0% to 100%.'),
    )
    .option('--mtu <bytes>', 'the largest packet; loopback has 65536', wholeNumber(576, 65_536))
    .option('--multicast', 'let the network carry IP multicast')
    .option('--real', 'run on real processes and sockets of this host, in real time')
    .option('--json', 'print the report as one JSON object')
    .option('--report <file>', 'also write an HTML page with charts')
    .option('--encoding <name>', "a file's code page, where it cannot be detected, such as windows-1250")
    .addHelpText(
      'after',
      `\nScenarios:\n${scenarios.map(([name, about]) => `  ${name.padEnd(18)}${about}`).join('\n')}`,
    )
    .addHelpText(
      'after',
      examples(
        'shoal sim whale --nodes 1000 --report whale.html',
        'shoal sim follow --graph follows.tsv --nodes 100 --json',
        'shoal sim throughput --real --rate 100000',
        'shoal sim chaos --seeds 1-200',
      ),
    )
    .action(async (scenario: string, flags: SimFlags) => {
      const run = await prepareRun(scenario, flags)
      const progress = new ProgressLine()
      try {
        await (flags.seeds ? runRange(run, flags.seeds, flags.json ?? false, progress) : runOne(run, flags, progress))
      } finally {
        progress.clear()
      }
    })
}
