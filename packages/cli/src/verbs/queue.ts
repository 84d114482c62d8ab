import { toJson } from '@shoal/gateway/json'
import { ShoalError, type Job, type Node, type Queue, type QueueInfo, type QueueOptions } from '@shoal/node'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { orOff, parseCount, parseDuration, parseFrom, parseRate, parseWait, wholeNumber } from '../flags/values.ts'
import { QUEUE_COLUMNS } from '../inspect/columns.ts'
import { actOnMesh } from '../session.ts'
import { takeUntilStopped } from '../take.ts'
import { printLines, printNow, say } from '../terminal/output.ts'
import { formatTable } from '../terminal/table.ts'
import { eventFields, eventLine } from '../values/event-line.ts'
import { counted } from '../values/figures.ts'
import { quote } from '@shoal/protocol/text'
import { printLetters, settleLetter } from '../queue/dead-letters.ts'
import { printSchedules, schedule, unschedule, type ScheduleFlags } from '../queue/schedules.ts'

interface Flags
  extends
    ScheduleFlags,
    Pick<QueueOptions, 'subjects' | 'maxAttempts' | 'ackTimeout' | 'backoff' | 'byPriority' | 'from' | 'dedupeWindow'> {
  rateLimit?: ReturnType<typeof parseRate>
  count?: number
  limit?: number
}

export function registerQueue(program: Command): void {
  const parent = program
    .command('queue')
    .summary('make, inspect and drain work queues')
    .description('Make, inspect and drain the work queues that stores serve.')
    .addHelpText(
      'after',
      examples(
        "shoal queue create emails --subjects 'mail.>' --max-attempts 3",
        'shoal queue list',
        "shoal queue schedule emails digest mail.digest --cron '0 7 * * *' --time-zone Europe/Oslo",
        'shoal queue dead emails',
        'shoal queue redrive emails',
      ),
    )
  const verb = (usage: string, description: string): Command => parent.command(usage).description(description)
  const printing = (usage: string, description: string): Command =>
    verb(usage, description).option('--json', 'print one object a line')

  actOnMesh(printing('list', 'list every queue with its depth'), 'queue', list)
  actOnMesh(
    printing('create <name>', 'make a queue, or change the settings of one')
      .option('--subjects <pattern...>', 'the events that become jobs; needed for a new queue')
      .option('--max-attempts <n>', 'tries before a job becomes a dead letter', parseCount)
      .option('--ack-timeout <time>', 'how long a job may run with no answer', parseWait)
      .option('--backoff <time>', 'the wait before the second try', orOff(parseWait))
      .option('--by-priority', 'hand out jobs highest priority first')
      .option('--from <when>', 'for a new queue: take stored events since start, 10m ago or an ISO date', parseFrom)
      .option('--dedupe-window <time>', 'one job for each id within this long', orOff(parseDuration))
      .option('--rate-limit <jobs/time>', 'such as 100/1s, over all consumers; "off" lifts it', parseRate),
    'queue',
    create,
  )
  onQueue(printing('info <name>', "show a queue's depth"), async (queue, flags) => show([await queue.info()], flags))
  onQueue(printing('get <name>', 'print one job and acknowledge it; exits with 1 if none is ready'), get)
  onQueue(
    printing('consume <name>', 'print jobs and acknowledge them, until Ctrl-C').option(
      '-n, --count <n>',
      'exit after this many',
      parseCount,
    ),
    consume,
  )
  onQueue(
    printing('dead <name>', 'print the dead letters, each with its last error').option(
      '--limit <n>',
      'at most this many',
      parseCount,
      1000,
    ),
    printLetters,
  )
  onQueue(verb('redrive <name> [letter]', 'make jobs of the dead letters again, or of one'), async (queue, _, letter) =>
    letter === undefined
      ? say(`${counted(await queue.redrive(), 'job')} redriven`)
      : settleLetter(queue, letter, 'redrive'),
  )
  onQueue(
    verb('drop <name> <letter>', 'remove one dead letter, named by its id or by PUBLISHER:SEQ from "dead --json"'),
    (queue, _, letter) => settleLetter(queue, letter, 'drop'),
  )
  onQueue(verb('cancel <name> <id>', 'remove a job that no consumer holds'), (queue, _, id) => cancel(queue, id))
  onQueue(verb('pause <name>', 'begin no job until "resume"'), queue => queue.pause())
  onQueue(verb('resume <name>', 'hand out jobs again'), queue => queue.resume())
  onQueue(
    printing('schedule <name> <schedule> <subject> [data]', 'make a job at each tick')
      .option('--cron <line>', "such as '0 7 * * *'")
      .option('--time-zone <zone>', 'for --cron, such as Europe/Oslo; the default is UTC')
      .option('--every <time>', 'an interval, in place of --cron', parseDuration)
      .option('--ttl <time>', 'a job expires this long after its tick', parseDuration)
      .option('--event-key <key>', 'jobs with one key never overlap')
      .option('--priority <0-9>', 'for a queue that goes by priority', wholeNumber(0, 9)),
    schedule,
  )
  onQueue(printing('schedules <name>', 'list the schedules, each with its next tick'), printSchedules)
  onQueue(verb('unschedule <name> <schedule>', 'remove a schedule'), (queue, _, name) => unschedule(queue, name))
  onQueue(verb('purge <name>', 'drop the jobs that no consumer holds'), async queue =>
    say(`${counted(await queue.purge(), 'job')} dropped`),
  )
  onQueue(verb('bind <name> <pattern>', 'make jobs of these events too'), (queue, _, pattern) => queue.bind(pattern))
  onQueue(verb('unbind <name> <pattern>', 'stop making jobs of these events'), (queue, _, pattern) =>
    queue.unbind(pattern),
  )
  onQueue(verb('delete <name>', 'delete a queue and its jobs'), queue => queue.delete())
}

function onQueue(command: Command, work: (queue: Queue, flags: Flags, ...args: string[]) => Promise<unknown>): void {
  actOnMesh<Flags>(command, 'queue', async (node, flags, name, ...args) => work(await node.queue(name), flags, ...args))
}

function show(queues: readonly QueueInfo[], { json }: Flags): void {
  // Scripts read this table by position, so it gains the later columns only where they say something.
  const plain = queues.every(({ delayed, paused }) => !delayed && !paused)
  const columns = QUEUE_COLUMNS.filter(({ title }) => !plain || (title !== 'delayed' && title !== 'state'))
  printLines(json ? queues.map(toJson) : formatTable(columns, queues))
}

async function list(node: Node, flags: Flags): Promise<void> {
  const stores = (await node.survey()).filter(survey => survey.store)
  if (stores.length === 0)
    throw new ShoalError(
      'NO_STORE',
      'Queues live at a store, and none is running. Start one with "shoal store --dir data".',
    )
  show(
    stores.flatMap(({ store }) => store?.queues ?? []),
    flags,
  )
  const silent = stores.find(store => !store.answered)
  if (silent)
    throw new ShoalError('TIMEOUT', `The store at ${silent.address} did not answer, so its queues are not listed.`)
}

async function create(node: Node, flags: Flags, name: string): Promise<void> {
  const { subjects, maxAttempts, ackTimeout, backoff, byPriority, from, dedupeWindow } = flags
  const rateLimit = flags.rateLimit === 'off' ? null : flags.rateLimit
  const queue = await node.queue(name, {
    subjects,
    maxAttempts,
    ackTimeout,
    backoff,
    byPriority,
    from,
    dedupeWindow,
    rateLimit,
  })
  show([await queue.info()], flags)
}

function jobLine(job: Job, { json }: Flags): string {
  return json ? toJson({ ...eventFields(job), attempt: job.attempt }) : eventLine(job, false)
}

async function get(queue: Queue, flags: Flags): Promise<void> {
  const job = await queue.get()
  if (!job)
    throw new Error((await queue.info()).paused ? `${queue.name} is paused.` : `No job is ready in ${queue.name}.`)
  await printNow(jobLine(job, flags))
  await job.ack()
}

function consume(queue: Queue, flags: Flags): Promise<void> {
  return takeUntilStopped<Job>({
    count: flags.count,
    ready: `consuming ${queue.name}`,
    open: handler => queue.consume(handler),
    take: job => printNow(jobLine(job, flags)),
  })
}

async function cancel(queue: Queue, id: string): Promise<void> {
  if (!(await queue.cancel(id)))
    throw new Error(`No job with the id ${quote(id)} waits in ${queue.name}. It may be running, or done.`)
  say(`cancelled ${id}`)
}
