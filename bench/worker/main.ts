// One publisher, subscriber or store. It does what the benchmark tells it, and ends when the benchmark does.
import { Commands } from './commands.ts'

export interface Call {
  id: number
  name: keyof Commands
  args: unknown[]
}

export interface Answer {
  id: number
  value?: unknown
  error?: string
}

const commands = new Commands()

process.on('message', async ({ id, name, args }: Call) => {
  let answer: Answer
  try {
    answer = { id, value: await Reflect.apply(commands[name], commands, args) }
  } catch (error) {
    answer = { id, error: error instanceof Error ? error.message : String(error) }
  }
  // With a callback, a benchmark that has gone meanwhile is no error.
  process.send!(answer, () => {})
})
process.on('disconnect', () => process.exit())
