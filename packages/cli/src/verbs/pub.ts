import { parseData } from '@shoal/gateway/json'
import { ShoalError, type PublishOptions } from '@shoal/node'
import { checkSubject } from '@shoal/protocol/subject'
import { InvalidArgumentError, Option, type Command } from 'commander'
import { FORMATS } from '../files/records.ts'
import { SubjectTemplate } from '../files/subject-template.ts'
import { examples } from '../flags/examples.ts'
import { addMeshFlags, type MeshFlags } from '../flags/mesh.ts'
import {
  collectHeader,
  collectList,
  parseCount,
  parseDate,
  parseDelimiter,
  parseDuration,
  parseWait,
  wholeNumber,
} from '../flags/values.ts'
import { publishInput, type InputFlags } from '../publish/input.ts'
import { requireReach, withNode } from '../session.ts'
import { stopping } from '../stop.ts'
import { say } from '../terminal/output.ts'
import { IdTemplate } from '../publish/id-template.ts'

interface Flags
  extends
    MeshFlags,
    InputFlags,
    Pick<PublishOptions, 'retain' | 'mandatory' | 'priority' | 'timeout' | 'delay' | 'at' | 'ttl'> {
  stored?: boolean
  replicas?: number | 'majority'
  retract?: boolean
  header?: Record<string, string>
  eventKey?: string
  id?: string
  substitute?: string
}

export function registerPub(program: Command): void {
  const command = program
    .command('pub')
    .summary('publish an event, lines of input or a file')
    .description('Publish one event, or one for each line of standard input, or one for each record of a file.')
    .argument('<subject>', 'a {field} in it is filled from each record')
    .argument('[data]', 'JSON if it parses, else text')
    .option('--stored', "succeed only once it is on a store's disk")
    .option('--replicas <n|majority>', "the same, on this many stores' disks", parseReplicas)
    .option('--retain', "make it the subject's current value")
    .addOption(new Option('--retract', "remove the subject's current value").conflicts(['retain', 'file']))
    .option('--mandatory', 'fail if nobody wants it')
    .option('-H, --header <name:value>', 'add a header; may be repeated', collectHeader)
    .option('--event-key <key>', 'events with one key go to one member of a group')
    .option('--priority <0-9>', 'for subscribers and queues that go by priority', wholeNumber(0, 9))
    .option('--id <id>', 'a queue makes one job of it, however often it is published; a {field} is filled in')
    .option('--delay <time>', 'in queues, the job waits this long', parseDuration)
    .addOption(
      new Option('--at <date>', 'or until then, such as 2026-03-01T09:30Z').argParser(parseDate).conflicts('delay'),
    )
    .option('--ttl <time>', 'in queues, it expires this long after it fell due', parseDuration)
    .option('--timeout <time>', 'how long one event may wait, such as 10s', parseWait)
    .option('--text', 'keep data as text even if it is JSON')
    .optionsGroup('Reading a file:')
    .option('-f, --file <file>', 'CSV, TSV, JSON Lines or a JSON array; - is standard input')
    .addOption(new Option('--format <format>', 'where it cannot be detected').choices(FORMATS))
    .option('--encoding <name>', 'a code page, where it cannot be detected, such as windows-1250')
    .option('--delimiter <mark>', 'one character, or "tab"', parseDelimiter)
    .option('--columns <name,...>', 'names for a table with no header', collectList)
    .addOption(
      new Option('--header-line <n>', "the line of a table's header").argParser(parseCount).conflicts('columns'),
    )
    .option('--substitute <text>', 'stands in for a dot, space or wildcard in a {field}')
    .option('--skip <n>', 'leave out the first records, to carry on after a failure', wholeNumber(0))
    .addHelpText(
      'after',
      examples(
        `shoal pub orders.eu.created '{"id":7}'`,
        'tail -f app.log | shoal pub logs.app',
        "shoal pub 'ticks.{exchange}.{id}' --file ticks.csv --stored",
      ),
    )
  addMeshFlags(command).action(publish)
}

function parseReplicas(text: string): number | 'majority' {
  if (text === 'majority') return text
  if (/^[1-9]\d*$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Give a number of stores, or "majority".')
}

/** A close that cannot reach a subscriber fails the command, which must not look like a publish that failed. */
function reassure({ code }: ShoalError): void {
  if (code === 'UNFINISHED') say('shoal: what was published is stored, so publishing it again would repeat it')
}

async function publish(subject: string, text: string | undefined, flags: Flags): Promise<void> {
  const template = new SubjectTemplate(subject, flags.substitute)
  checkSubject(template.example())
  if (text !== undefined && (flags.file !== undefined || flags.retract)) {
    throw new ShoalError('INVALID_OPTION', `Give data or ${flags.retract ? '--retract' : '--file'}, not both.`)
  }
  const id = flags.id === undefined ? undefined : new IdTemplate(flags.id)
  if (id && text === undefined && !flags.retract && id.fields.length === 0)
    throw new ShoalError(
      'INVALID_OPTION',
      'With one --id for many events, all but the first would be dropped. Put a {field} in it.',
    )
  const { retain, mandatory, priority, timeout, delay, at, ttl } = flags
  const stored = flags.replicas ?? flags.stored
  const options = {
    stored,
    retain,
    mandatory,
    priority,
    timeout,
    delay,
    at,
    ttl,
    headers: flags.header,
    key: flags.eventKey,
  }

  await withNode(flags, 'pub', async node => {
    requireReach(node, flags)
    if (flags.retract) await node.retract(subject, { stored, timeout, signal: stopping })
    else if (text !== undefined) {
      const data = flags.text ? text : parseData(text)
      await node.publish(template.fill(data), data, { ...options, id: id?.fill(data), signal: stopping })
    } else {
      if (flags.file === undefined && process.stdin.isTTY) say('Type one event a line. Ctrl-D ends.')
      await publishInput(node, template, options, flags, id)
    }
    if (stored) node.on('error', reassure)
  })
}
