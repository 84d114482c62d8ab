import { mkdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { Command, InvalidArgumentError } from 'commander'
import { measure, type Result, type Settings } from './measure.ts'
import { chart } from './report/chart.ts'
import { describeMachine } from './report/machine.ts'
import { markdown, problems } from './report/markdown.ts'
import { standings } from './report/standings.ts'
import { BENCH, buildEarlier, buildPrograms, installRivals } from './rig/prepare.ts'
import { ROWS, againstEarlier } from './rows.ts'

interface Flags {
  all?: boolean
  runs: number
  seconds: number
  soakSeconds: number
  shoalOnly?: boolean
  against?: string
  profile?: boolean
  out?: string
}

const listing = ROWS.map(
  row => `  ${row.id.padEnd(21)}${row.title}${row.extra ? ' (only by name, or with --all)' : ''}`,
)
const command = new Command('pnpm bench')
  .description('Measures Shoal beside other systems. Prints Markdown, and writes it with JSON and a chart.')
  .argument('[rows...]', 'the rows to run')
  .option('--all', 'run the long rows too')
  .option('--runs <count>', 'timed runs of each contender', between(1, 100), 5)
  .option('--seconds <seconds>', 'the length of one run', between(0.05, 20), 1.5)
  .option('--soak-seconds <seconds>', 'the length of the soak', between(1, 86_400), 600)
  .option('--shoal-only', 'leave out the other systems')
  .option('--against <commit>', 'race an earlier commit of Shoal, in place of the other systems')
  .option('--profile', 'write a CPU profile of each process, which slows it')
  .option('--out <dir>', 'where the results go (default: bench/results)')
  .addHelpText('after', `\nRows:\n${listing.join('\n')}\n\nExample:\n  pnpm bench one request --shoal-only --runs 1`)
  .exitOverride(error => process.exit(error.exitCode === 0 ? 0 : 2))
  .parse()

const flags = command.opts<Flags>()
for (const id of command.args) {
  if (!ROWS.some(row => row.id === id)) command.error(`There is no row ${JSON.stringify(id)}. See --help.`)
}
if (process.platform !== 'linux')
  command.error('The benchmark reads CPU time and memory from /proc, so it needs Linux.')

let rows = ROWS.filter(row => (command.args.length > 0 ? command.args.includes(row.id) : flags.all || !row.extra))
const outDir = resolve(flags.out ?? join(BENCH, 'results'))
const settings: Settings = {
  runs: Math.round(flags.runs),
  durationMs: flags.seconds * 1000,
  soakMs: flags.soakSeconds * 1000,
  shoalOnly: flags.shoalOnly === true || flags.against !== undefined,
  profileDir: flags.profile ? join(outDir, 'profiles') : undefined,
}
const withRivals = !settings.shoalOnly && rows.some(row => 'contenders' in row && row.contenders[1].system !== 'shoal')

mkdirSync(outDir, { recursive: true })
if (withRivals) installRivals()
await buildPrograms()
if (flags.against !== undefined) {
  const { against } = flags
  const worker = await buildEarlier(against).catch((error: Error) => command.error(error.message))
  // The earlier commit runs in the workers only, and a gateway is none.
  rows = rows.filter(row => !row.id.startsWith('gateway'))
  rows = rows.map(row => ('contenders' in row ? againstEarlier(row, `Shoal at ${against}`, worker) : row))
}

const machine = describeMachine(withRivals)
const results: Result[] = []
let text = ''
for (const row of rows) {
  const startMs = performance.now()
  const result = await measure(row, settings)
  results.push(result)
  console.error([`${row.id}: ${Math.round((performance.now() - startMs) / 1000)} s`, ...problems(result)].join('\n'))
  // Written after each row, so that a run that is cut short keeps what it has.
  text = `${markdown(results)}\nMedians of ${settings.runs} runs. ${machine}\n`
  const lines = results.flatMap(standings)
  writeFileSync(join(outDir, 'results.md'), text)
  writeFileSync(
    join(outDir, 'results.json'),
    `${JSON.stringify({ machine, settings, standings: lines, results }, null, 2)}\n`,
  )
  writeFileSync(join(outDir, 'chart.svg'), chart(lines))
}
process.stdout.write(text)
console.error(`Written to ${outDir}`)
if (results.some(result => result.failure || result.entries.some(entry => entry.failure))) process.exitCode = 1

function between(least: number, most: number): (text: string) => number {
  return value => {
    if (Number(value) >= least && Number(value) <= most) return Number(value)
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`)
  }
}
