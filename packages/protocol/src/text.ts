/** Shows users' text safely in messages. */
export { printable } from './printable.ts'
export { quote } from './quote.ts'
