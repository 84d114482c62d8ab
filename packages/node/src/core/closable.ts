export const CLOSE_TIMEOUT_MS = 8000

/** Something that a node must wind up before it closes. */
export interface Closable {
  /** Whether user code is at work in it, and so may still publish. */
  readonly working: boolean
  /** Resolves by about the deadline, to what was left unfinished, if anything. */
  drain(deadline: number): Promise<string | undefined>
}
