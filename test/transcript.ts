import { expect } from 'vitest'

export type Inputs = Record<string, (...words: string[]) => unknown>

/**
 * Plays the lines of `text` that begin with `>` as inputs, and expects the other lines as the machine's effects.
 * `start` is given the function that prints an effect.
 */
export function expectTranscript(text: string, start: (print: (line: string) => void) => Inputs) {
  const wanted = text.split('\n').flatMap(line => line.trim() || [])
  const played: string[] = []
  const inputs = start(line => void played.push(line))
  for (const line of wanted.filter(each => each.startsWith('> '))) {
    played.push(line)
    const [verb, ...words] = line.slice(2).split(' ')
    inputs[verb](...words)
  }
  expect(played.join('\n')).toBe(wanted.join('\n'))
}
