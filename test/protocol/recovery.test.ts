import { test } from 'vitest'
import { expectTranscript } from '../transcript.ts'
import { recoveryRig } from './recovery-rig.ts'

const transcript = (title: string, text: string) => test(title, () => expectTranscript(text, recoveryRig))

transcript(
  'a reader is live from its cutover on',
  `
  > subscribe a
  > cutover a after 0
  > subscribe b
  > cutover b after 2
  > states
  a is live, b is unannounced
  > batch 1-4
  deliver 1-2 to a from live
  deliver 3-4 to a from live
  deliver 3-4 to b from live
  `,
)

transcript(
  'readers share one fetch of a gap, and the tail closes the last stretch',
  `
  > subscribe a
  > subscribe b
  > cutover b after 0
  > gap 1-3
  ask p for 1-3
  > batch 4-5
  > states
  a is catching up, b is catching up
  > from p covered 1-3
  deliver 1-3 to a from log
  deliver 1-3 to b from log
  deliver 4-5 to a from log
  deliver 4-5 to b from log
  > states
  a is live, b is live
  `,
)

transcript(
  'what the log lacks is asked of each store, and only then is it lost',
  `
  > store x
  > store y
  > subscribe a
  > cutover a after 0
  > gap 1-4
  ask p for 1-4
  > from p missing 1-4
  ask x for 1-4
  > failure x
  ask y for 1-4
  > from y covered 1-2
  deliver 1-2 to a from store
  ask p for 3-4
  > from p missing 3-4
  ask x for 3-4
  > from x missing 3-4
  ask y for 3-4
  > from y missing 3-4
  > wait 0
  loss of 3-4, expired
  > states
  a is live
  `,
)

transcript(
  'a store that does not answer is waited for',
  `
  > store x
  > subscribe a
  > cutover a after 0
  > close after 2
  ask x for 1-2
  > failure x
  > wait 200
  ask x for 1-2
  > wait 15000
  > failure x
  > wait 0
  loss of 1-2, gone
  `,
)

transcript(
  'what comes live before a loss is reported is not lost',
  `
  > subscribe a
  > cutover a after 0
  > close after 5
  > gap 1-2
  > batch 3-5
  > wait 0
  loss of 1-2, gone
  deliver 3-5 to a from log
  `,
)

transcript(
  'a full reader holds up no other, and is given nothing more until it has room',
  `
  > subscribe a
  > subscribe b
  > cutover b after 0
  > fill a
  > batch 1
  deliver 1 to a from live
  deliver 1 to b from live
  > fill b
  > batch 2
  deliver 2 to b from live
  > batch 3
  > states
  a is full, b is full
  > room a
  deliver 2 to a from log
  deliver 3 to a from log
  > states
  a is live, b is full
  `,
)

transcript(
  'a reader that has fetched past the stream waits for it, and repeats nothing',
  `
  > subscribe a
  > cutover a after 0
  > gap 1-2
  ask p for 1-2
  > from p covered 1-4
  deliver 1-4 to a from log
  > states
  a is ahead
  > batch 3-5
  deliver 5 to a from log
  > states
  a is live
  `,
)

transcript(
  'a batch that is too much work for one turn goes on in the next',
  `
  > subscribe a
  > subscribe b
  > cutover b after 0
  > limit 2
  > batch 1-5
  deliver 1-2 to a from live
  deliver 1-2 to b from live
  deliver 3-4 to a from log
  deliver 3-4 to b from log
  > wait 0
  deliver 5 to a from log
  deliver 5 to b from log
  > states
  a is live, b is live
  `,
)

transcript(
  'an unexpected error is reported once, and the step is tried again',
  `
  > subscribe a
  > cutover a after 0
  > break
  > gap 1
  error: a bug
  > wait 1000
  > mend
  > wait 2000
  ask p for 1
  > from p covered 1
  deliver 1 to a from log
  `,
)

transcript(
  'a durable replays, goes live with no gap or repeat, and checkpoints',
  `
  > store x
  > resume d at 2
  ask x for replay
  > cutover d after 6
  > batch 7-8
  > states
  d is replaying
  > page x 3-4
  ask x for replay
  > wait 0
  deliver 3-4 to d from store
  > page x 5-7 last
  deliver 5-7 to d from store
  deliver 8 to d from log
  > batch 9
  deliver 9 to d from live
  > wait 200
  checkpoint at 9
  `,
)

transcript(
  'a replay waits for a store, asks again when it fails, and pulls what it lacks from the log',
  `
  > resume d at 0
  > store x
  > wait 200
  ask x for replay
  > failure x
  > wait 200
  ask x for replay
  > page x 1-2 hole last
  ask p for 1-2
  > from p covered 1-2
  deliver 1-2 to d from log
  `,
)

transcript(
  "a finished publisher's position is folded, and comes back for a store that would repeat its events",
  `
  > store x
  > resume d at 0
  ask x for replay
  > page x 1-2 last
  deliver 1-2 to d from store
  > cutover d after 2
  > close after 2
  > wait 200
  checkpoint at 2
  > saved x sealed
  > wait 200
  checkpoint at no position
  > saved x unread 1
  > wait 200
  checkpoint at 2
  > saved x unread 3
  > wait 200
  checkpoint at 2
  > saved x unread 3
  ask x for 3
  > from x covered 3
  deliver 3 to d from store
  `,
)

transcript(
  'a narrow store that comes back during a search is asked before the answers count as whole',
  `
  > store x keeps t
  > resume a at 0
  ask x for replay
  > cutover a after 2
  > page x 1-2 hole last
  ask p for 1-2
  > from p missing 1-2
  ask x for 1-2
  > store y keeps s
  > from x covered 1-2
  ask p for 1-2
  > from p missing 1-2
  ask x for 1-2
  ask y for 1-2
  `,
)

transcript(
  'a loss leaves out what a pull has delivered during the search',
  `
  > store x
  > resume a at 0
  ask x for replay
  > page x 1-2 last
  deliver 1-2 to a from store
  > cutover a after 2
  > wait 200
  checkpoint at 2
  > saved x unread 4
  > stall 5000
  checkpoint at 2
  > saved x unread 4
  ask p for 3-4
  > gap 3-6
  ask p for 3-6
  > from p covered 3-4
  deliver 3-4 to a from log
  > from p missing 3-6
  ask x for 3-6
  > from x missing 3-6
  > wait 0
  loss of 5-6, expired
  `,
)

transcript(
  'a reader that is ahead is not given again what a closing publisher had left behind a gap',
  `
  > subscribe a
  > cutover a after 0
  > learn 4
  ask p for 1-4
  > from p covered 1-4
  deliver 1-4 to a from log
  > close after 4 holding 2-3
  > batch 4
  `,
)
