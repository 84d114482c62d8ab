import { statSync } from 'node:fs'
import { parseData } from '@shoal/gateway/json'
import { ShoalError, type Node, type PublishOptions } from '@shoal/node'
import { messageOf } from '../failure.ts'
import { readRecords, type Format } from '../files/records.ts'
import { faultAt, nameOf, type Source } from '../files/source.ts'
import type { SubjectTemplate } from '../files/subject-template.ts'
import type { FileRecord } from '../files/table.ts'
import { readLines } from '../files/text.ts'
import { stop, stopped, stopping } from '../stop.ts'
import { say } from '../terminal/output.ts'
import { showProgress } from '../terminal/progress.ts'
import { counted, formatBytes } from '../values/figures.ts'
import { Publisher } from './publisher.ts'
import type { IdTemplate } from './id-template.ts'

export interface InputFlags {
  file?: string
  format?: Format
  encoding?: string
  delimiter?: string
  columns?: string[]
  headerLine?: number
  skip?: number
  text?: boolean
}

/** Publishes each record of the file, or each line of standard input. A failure says how many went out. */
export async function publishInput(
  node: Node,
  template: SubjectTemplate,
  options: PublishOptions,
  flags: InputFlags,
  id?: IdTemplate,
): Promise<void> {
  const { file: path = '-', encoding, delimiter, skip = 0 } = flags
  let readBytes = 0
  let chargedBytes = 0
  let seen = 0
  const source: Source = { path, encoding, delimiter, onNote: say, onProgress: bytes => (readBytes = bytes) }
  const publisher = new Publisher(node, options, stop)
  const outcome = (): string => `${counted(publisher.done, 'record')} ${options.stored ? 'stored' : 'published'}`
  const endProgress = path === '-' ? undefined : showProgress(() => `${outcome()}, ${share(path, readBytes)} read`)
  // Standard input may be idle for ever, and nothing else would end the wait for it.
  if (path === '-') void stopped.then(() => process.stdin.destroy())

  let fault: unknown
  try {
    for await (const { line, value } of records(source, [...template.fields, ...(id?.fields ?? [])], flags)) {
      if (stopping.aborted) break
      if (++seen <= skip) continue
      const bytes = readBytes - chargedBytes
      chargedBytes = readBytes
      const subject = fill(source, template, { line, value })
      await publisher.send({ line, subject, data: value, id: id && fill(source, id, { line, value }) }, bytes)
    }
  } catch (error) {
    if (!stopping.aborted) fault = error
  }
  const interrupted = stopping.aborted && path !== '-'
  await publisher.settled()
  endProgress?.()

  const { failure, done } = publisher
  if (failure) fault = restate(failure.error, text => `${nameOf(source)}, line ${failure.line}: ${text}`)
  else if (interrupted) fault = new ShoalError('ABORTED', 'Interrupted')
  if (!fault) return say(outcome())
  const resumeAt = skip + (failure?.index ?? done)
  const resume = resumeAt > 0 ? `; --skip ${resumeAt} carries on from there` : ''
  throw restate(fault, text => `${text.replace(/\.$/, '')}. ${outcome()}${resume}.`)
}

async function* records(source: Source, needed: string[], flags: InputFlags): AsyncGenerator<FileRecord> {
  const { format, columns, headerLine } = flags
  if (flags.file !== undefined || format || columns || needed.length > 0) {
    yield* readRecords(source, { format, columns, headerLine, needed })
    return
  }
  for await (const { line, text } of readLines(source)) yield { line, value: flags.text ? text : parseData(text) }
}

function fill(source: Source, template: SubjectTemplate | IdTemplate, { line, value }: FileRecord): string {
  try {
    return template.fill(value)
  } catch (error) {
    throw faultAt(source, line, messageOf(error))
  }
}

function restate(cause: unknown, reword: (message: string) => string): Error {
  const message = reword(messageOf(cause))
  if (!(cause instanceof ShoalError)) return new Error(message, { cause })
  // The template was checked at the start, so a bad subject is now the input's fault and not the command line's.
  return new ShoalError(cause.code === 'INVALID_SUBJECT' ? 'INVALID_DATA' : cause.code, message, { cause })
}

function share(path: string, readBytes: number): string {
  const size = statSync(path, { throwIfNoEntry: false })?.size
  return size ? `${Math.floor((readBytes / size) * 100)}%` : formatBytes(readBytes)
}
