/** Under this, releasing costs more than it saves. */
const MIN_RELEASED_BYTES = 16 * 1024
/** glibc keeps up to twice this much freed memory, once it has seen a block of this size freed. */
const KEPT_BY_MALLOC_BYTES = 16 * 1024 * 1024

let closedPort: InstanceType<typeof MessageChannel>['port1'] | undefined

/**
 * Frees the memory of `bytes` now, if it is large and shares it with nothing else. `bytes` is empty afterwards.
 *
 * Node's cipher and sockets return a new buffer each time. Left to the collector, these set off a full collection
 * every 20 MB or so. Transferring to a closed port is Node 20's cheapest way to free one.
 */
export function release(bytes: Uint8Array): void {
  if (bytes.length < MIN_RELEASED_BYTES || bytes.length !== bytes.buffer.byteLength) return
  if (!closedPort) {
    closedPort = new MessageChannel().port1
    closedPort.close()
    // Otherwise each collection hands the frames' memory back to the kernel, and the next frames fault it in again.
    release(Buffer.allocUnsafeSlow(KEPT_BY_MALLOC_BYTES))
  }
  closedPort.postMessage(null, [bytes.buffer as ArrayBuffer])
}
