import { ShoalError } from '@shoal/protocol'
import { firstCursor, keepersAway, keepsAny } from '@shoal/protocol/recovery'
import type { Checkpointed, Checkpoints, Cursor, Recovery, StoreEntry } from '@shoal/protocol/recovery'
import { quote } from '@shoal/protocol/text'
import type { SubscribeOptions, WaitOptions } from '../contract/options.ts'
import { isUnanswered } from '../core/calls.ts'
import type { Answer } from '../core/calls.ts'
import type { Core } from '../core/core.ts'
import { isCode } from '../core/waits.ts'
import { noStore } from '../recovery/roster.ts'
import type { LiveStore, Roster } from '../recovery/roster.ts'
import type { Reader } from './reader.ts'

/** Once one replica has a checkpoint, the others are given this long. */
const STRAGGLER_MS = 250

type Begun = Answer<'begin'> & { store: LiveStore }

function storesFor(roster: Roster, patterns: readonly string[]): LiveStore[] {
  return roster.live.filter(store => keepsAny(store, patterns))
}

/**
 * A store that gave no answer, and may know a name that the others lack. Begun afresh, the name would pass over the
 * events that it is owed. One that begins at the start only repeats some, and so does not wait for a store that is away.
 */
function findUnheard(
  roster: Roster,
  patterns: readonly string[],
  from: SubscribeOptions['from'],
  asked: readonly LiveStore[],
  answers: readonly Begun[],
): StoreEntry | undefined {
  if (answers.some(({ revision }) => revision > 0)) return undefined
  const others = from !== 'start' && answers.every(({ alone }) => alone) ? roster.missedReplicas : []
  if (answers.every(({ store }) => store.behind))
    others.push(...asked, ...keepersAway(roster, patterns), ...answers.flatMap(({ uncopied = [] }) => uncopied))
  return others.find(other => keepsAny(other, patterns) && !answers.some(({ store }) => store.id === other.id))
}

function keptElsewhere(name: string, { id }: StoreEntry): ShoalError {
  return new ShoalError(
    'NO_STORE',
    `The running stores lack the durable name ${quote(name)}, and have not copied the store ${id}, which may have it and cannot be reached. Start that store, or give the call a \`timeout\`. A store is waited for until it has been away for 60 s.`,
  )
}

/** Asks the stores where a reader would begin. Throws if a durable name was made with other patterns. */
export async function readCursors(
  core: Core,
  roster: Roster,
  patterns: readonly string[],
  name: string | undefined,
  from: SubscribeOptions['from'] = 'now',
): Promise<{ answers: Begun[]; newest: Begun }> {
  const request = { name, from: from instanceof Date ? from.getTime() : from }
  const stores = storesFor(roster, patterns)
  const begun = await Promise.allSettled(
    stores.map(async store => ({ ...(await core.calls.ask(store.peer, 'begin', request)), store })),
  )
  const answers = begun.flatMap(result => (result.status === 'fulfilled' ? [result.value] : []))
  const unheard = name !== undefined && answers.length > 0 && findUnheard(roster, patterns, from, stores, answers)
  if (answers.length === 0 || unheard) {
    const errors = begun.flatMap(result => (result.status === 'rejected' ? [result.reason as unknown] : []))
    throw (
      errors.find(error => !isUnanswered(error)) ??
      (unheard ? keptElsewhere(name, unheard) : noStore(patterns.join(' ')))
    )
  }
  const old = name !== undefined && patterns.length > 1 && answers.find(({ keepsPatterns }) => !keepsPatterns)
  if (old) {
    throw new ShoalError(
      'WRONG_VERSION',
      `The store ${quote(old.store.peer.profile!.name)} keeps one pattern for a durable name. Upgrade it first.`,
    )
  }
  const newest = answers.reduce((best, next) => (next.revision > best.revision ? next : best))
  const [saved, given] = [newest.saved && (newest.saved.patterns ?? [newest.saved.pattern]), patterns].map(list =>
    list?.toSorted().join(' '),
  )
  if (saved !== undefined && saved !== given) {
    throw new ShoalError(
      'INVALID_OPTION',
      `The durable name ${quote(name!)} reads ${quote(saved)}, not ${quote(given!)}. Use another name, or remove it first.`,
    )
  }
  return { answers, newest }
}

/** Opens a reader's cursor at the stores, and takes its checkpoints there. */
export class StoredCursor {
  readonly #core: Core
  readonly #recovery: Recovery
  readonly #roster: Roster
  readonly #reader: Reader
  readonly #name: string | undefined
  #checkpoints!: Checkpoints
  #revision = 0
  /** Why a store that answered did not take the last checkpoint. */
  #refusal: unknown
  #saving = false
  #retired = false

  constructor(core: Core, recovery: Recovery, roster: Roster, reader: Reader) {
    this.#core = core
    this.#recovery = recovery
    this.#roster = roster
    this.#reader = reader
    this.#name = reader.options.durable
  }

  get refusal(): unknown {
    return this.#refusal
  }

  /** Finds the saved cursor, or makes and saves a new one, and starts the replay. */
  async open(from: NonNullable<SubscribeOptions['from']>): Promise<void> {
    const { pattern, selector } = this.#reader
    const { answers, newest } = await readCursors(this.#core, this.#roster, selector.patterns, this.#name, from)
    this.#revision = newest.revision
    if (newest.revision === 0 && answers.some(({ damaged }) => damaged)) {
      throw new ShoalError(
        'STORE_DAMAGED',
        `The stored position of ${quote(this.#name!)} is damaged. Start a replica that has it, or remove the name and subscribe again with \`from\`.`,
      )
    }

    const cursor =
      newest.saved?.cursor ?? firstCursor(answers, selector.patterns, from === 'now' && this.#recovery.feeds.values())
    if (!newest.saved && this.#name !== undefined && (await this.#send(cursor, {})).size === 0)
      throw this.#refusal ?? noStore(pattern)
    if (!this.#reader.closed) this.#checkpoints = this.#recovery.replay(this.#reader, cursor, () => this.#saveSoon())
  }

  /** Call once the name has been given up. A later save must not then outrank those of its next holder. */
  retire(): void {
    this.#retired = true
  }

  /** Resolves to whether any store has the cursor now. */
  async save(options: WaitOptions = {}): Promise<boolean> {
    const { host, engine } = this.#core
    // The node's own events never come live then, and to the name's next holder they would be another node's.
    if (this.#reader.options.echo === false) this.#reader.progress!.skip(host.id, engine.outbox.log.head)
    const sent = this.#checkpoints.take()
    const answers = await this.#send(sent, options)
    this.#checkpoints.handleAnswers(sent, answers)
    return answers.size > 0
  }

  #saveSoon(): void {
    if (this.#saving) return
    const saved = this.save()
    this.#saving = true
    this.#core.reporter.watchOver(saved.finally(() => (this.#saving = false)))
  }

  async #send(cursor: Cursor, options: WaitOptions): Promise<Map<string, Checkpointed>> {
    const { calls, waits } = this.#core
    if (this.#name !== undefined)
      this.#revision = this.#retired ? this.#revision + 1 : this.#core.nextStamp(this.#revision)
    const save = this.#name === undefined ? undefined : { name: this.#name, revision: this.#revision }
    const answers = new Map<string, Checkpointed>()
    const asked = storesFor(this.#roster, this.#reader.selector.patterns).map(async store => {
      answers.set(
        store.id,
        await calls.ask(store.peer, 'checkpoint', { cursor, selector: this.#reader.selector, save }, options),
      )
    })
    const all = Promise.allSettled(asked)
    this.#refusal = await Promise.any(asked).then(
      () => undefined,
      ({ errors }: AggregateError) => errors.find(error => !isUnanswered(error)),
    )
    await waits.bound(all, { timeout: STRAGGLER_MS }, String).catch(error => {
      if (!isCode(error, 'TIMEOUT')) throw error
    })
    return new Map(answers)
  }
}
