// libp2p 3 calls Promise.withResolvers, which Node 20 lacks.
if (!('withResolvers' in Promise)) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value(this: PromiseConstructor) {
      let resolve, reject
      const promise = new this((onValue, onError) => {
        resolve = onValue
        reject = onError
      })
      return { promise, resolve, reject }
    },
  })
}
