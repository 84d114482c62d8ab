import { Ownership } from '@shoal/protocol/queue'
import { test } from 'vitest'
import { expectTranscript } from '../transcript.ts'

function rig(print) {
  const ownership = new Ownership<string, string>({
    load: (_, caller) => print(`load for ${caller}`),
    claim: (_, stamp) => print(`claim with ${stamp}`),
    open: () => print('open'),
    leave: (_, caller) => print(`save for ${caller}`),
    release: () => print('release'),
    grant: (_, caller) => print(`grant ${caller}`),
    refuse: (caller, error = 'elsewhere') => print(`refuse ${caller}: ${error}`),
    skip: caller => print(`nothing to save for ${caller}`),
  })
  return {
    serve: caller => ownership.handleRequest('q', { serve: caller }),
    leave: caller => ownership.handleRequest('q', { leave: caller }),
    loaded: stamp => ownership.handleLoaded('q', Number(stamp)),
    failed: error => ownership.handleFailed('q', error),
    confirmed: (_, rival) => ownership.handleClaimed('q', rival && Number(rival)),
    rival: stamp => ownership.handleRival('q', Number(stamp)),
    saved: () => ownership.handleLeft('q'),
    close: () => (ownership.closed = true),
    state: () => print(ownership.stateOf('q')),
  }
}

const transcript = (title: string, text: string) => test(title, () => expectTranscript(text, rig))

const SERVING = `
  > serve a
  load for a
  > loaded 5
  claim with 5
  > confirmed
  open
  grant a`

transcript(
  'callers share one loading, and the next tries again if it fails',
  `
  > serve a
  load for a
  > serve b
  > serve c
  > failed NO_QUEUE
  refuse a: NO_QUEUE
  load for b
  > loaded 5
  claim with 5
  > confirmed
  open
  grant b
  grant c
  > state
  serving
  `,
)

transcript(
  'a claim that is outbid, or whose store is closing, is withdrawn before it serves',
  `
  > serve a
  load for a
  > loaded 5
  claim with 5
  > confirmed beside 6
  refuse a: elsewhere
  release
  > serve b
  load for b
  > loaded 7
  claim with 7
  > close
  > confirmed
  refuse b: elsewhere
  release
  > state
  vacant
  `,
)

transcript(
  'only a later claim takes a queue away',
  `${SERVING}
  > rival 4
  > rival 6
  release
  > leave a
  nothing to save for a
  `,
)

transcript(
  'a queue is not taken on again until its last word is written',
  `${SERVING}
  > leave a
  save for a
  > serve b
  > rival 6
  release
  > state
  leaving
  > saved
  load for b
  `,
)
