// Two nodes find each other, and one hears what the other publishes. They could as well be two processes.
import { createNode } from 'shoalmesh'

const mesh = 'example-hello'
const listener = await createNode({ mesh })
await listener.subscribe('greetings', event => console.log(event.data))

const speaker = await createNode({ mesh })
await speaker.publish('greetings', 'Hello, world')

// Closing delivers what was published, so nothing needs a sleep.
await speaker.close()
await listener.close()
