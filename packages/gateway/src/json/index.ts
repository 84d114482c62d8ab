/** Event data as JSON text, and back. */
export { parseData, parseJson } from './parse-json.ts'
export { toJson, toText } from './to-json.ts'
