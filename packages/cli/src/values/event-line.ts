import { toJson, toText } from '@shoal/gateway/json'
import type { Event } from '@shoal/node'

type Shown = Pick<Event, 'subject' | 'data' | 'headers' | 'publisher' | 'seq' | 'time' | 'replayed' | 'id'>

export function eventFields({ subject, data, headers, publisher, seq, time, replayed, id }: Shown): Shown {
  return { subject, data, headers, publisher, seq, time, replayed, ...(id !== undefined && { id }) }
}

/** One line of output: the subject and the data, or with `json` an object with all the fields. */
export function eventLine(event: Shown, json: boolean | undefined): string {
  return json ? toJson(eventFields(event)) : `${event.subject} ${toText(event.data)}`
}
