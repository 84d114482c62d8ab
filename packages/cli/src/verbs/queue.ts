import { toJson } from '@shoal/gateway/json'
import { ShoalError, type Job, type Node, type Queue, type QueueInfo, type QueueOptions } from '@shoal/node'
import type { Command } from 'commander'
import { examples } from '../flags/examples.ts'
import { parseCount, parseWait } from '../flags/values.ts'
import { QUEUE_COLUMNS } from '../inspect/columns.ts'
import { actOnMesh } from '../session.ts'
import { takeUntilStopped } from '../take.ts'
import { print, printLines, printNow, say } from '../terminal/output.ts'
import { formatTable } from '../terminal/table.ts'
import { eventFields, eventLine } from '../values/event-line.ts'
import { counted } from '../values/figures.ts'

interface Flags extends Pick<QueueOptions, 'subjects' | 'maxAttempts' | 'ackTimeout' | 'backoff' | 'byPriority'> {
  json?: boolean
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
      .option('--backoff <time>', 'the wait before the second try', parseWait)
      .option('--by-priority', 'hand out jobs highest priority first'),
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
    dead,
  )
  onQueue(verb('redrive <name>', 'make jobs of the dead letters again'), async queue =>
    say(`${counted(await queue.redrive(), 'job')} redriven`),
  )
  onQueue(verb('purge <name>', 'drop the jobs that no consumer holds'), async queue =>
    say(`${counted(await queue.purge(), 'job')} dropped`),
  )
  onQueue(verb('bind <name> <pattern>', 'make jobs of these events too'), (queue, _, pattern) => queue.bind(pattern))
  onQueue(verb('unbind <name> <pattern>', 'stop making jobs of these events'), (queue, _, pattern) =>
    queue.unbind(pattern),
  )
  onQueue(verb('delete <name>', 'delete a queue and its jobs'), queue => queue.delete())
}

function onQueue(command: Command, work: (queue: Queue, flags: Flags, pattern: string) => Promise<unknown>): void {
  actOnMesh<Flags>(command, 'queue', async (node, flags, name, pattern) => work(await node.queue(name), flags, pattern))
}

function show(queues: readonly QueueInfo[], { json }: Flags): void {
  printLines(json ? queues.map(toJson) : formatTable(QUEUE_COLUMNS, queues))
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
  const { subjects, maxAttempts, ackTimeout, backoff, byPriority } = flags
  const queue = await node.queue(name, { subjects, maxAttempts, ackTimeout, backoff, byPriority })
  show([await queue.info()], flags)
}

function jobLine(job: Job, { json }: Flags): string {
  return json ? toJson({ ...eventFields(job), attempt: job.attempt }) : eventLine(job, false)
}

async function get(queue: Queue, flags: Flags): Promise<void> {
  const job = await queue.get()
  if (!job) throw new Error(`No job is ready in ${queue.name}.`)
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

async function dead(queue: Queue, { json, limit }: Flags): Promise<void> {
  for (const letter of await queue.deadLetters({ limit })) {
    const { attempt, error } = letter
    await print(
      json
        ? toJson({ ...eventFields(letter), attempt, error })
        : `${eventLine(letter, false)} (attempt ${attempt}: ${error})`,
    )
  }
}
