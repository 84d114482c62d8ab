// A Nest microservice. It uses NATS if it is given that address, and otherwise Shoal. Decorators are applied by hand, so
// that it runs with no compiler.
import 'reflect-metadata'
import { Controller, Module, ParseIntPipe, UseGuards } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { Ctx, EventPattern, MessagePattern, Payload, RpcException, Transport } from '@nestjs/microservices'
import { EMPTY, concat, finalize, interval, map, of, range, take, throwError } from 'rxjs'
import { ShoalServer } from 'shoalmesh/nestjs'

const [name, nats] = process.argv.slice(2)
const waiting = []

class Handlers {
  onApplicationShutdown(signal) {
    console.log(`shutdown ${signal}`)
  }
}

function handle(decorators, method, pipes = []) {
  const key = `handler${Object.getOwnPropertyNames(Handlers.prototype).length}`
  Handlers.prototype[key] = method
  Payload(...pipes)(Handlers.prototype, key, 0)
  Ctx()(Handlers.prototype, key, 1)
  Reflect.decorate(decorators, Handlers.prototype, key, Object.getOwnPropertyDescriptor(Handlers.prototype, key))
}

handle([MessagePattern({ cmd: 'sum', v: 1 })], numbers => numbers.reduce((a, b) => a + b))
handle([MessagePattern('echo')], async data => data)
handle([MessagePattern(42)], () => 'numbered')
handle([MessagePattern('nothing')], () => undefined)
handle([MessagePattern('empty')], () => EMPTY)
handle([MessagePattern('who')], () => name)
handle([MessagePattern('users.*')], (_, context) => context.getSubject())
handle([MessagePattern('count')], count => range(0, count))
handle([MessagePattern('slowly')], count => interval(20).pipe(take(count)))
handle([MessagePattern('endless')], () =>
  interval(5).pipe(
    map(() => name),
    finalize(() => console.log('stopped')),
  ),
)
handle([MessagePattern('refuse')], reason => {
  throw new RpcException(reason)
})
handle([MessagePattern('crash')], () => {
  throw new Error('a secret')
})
handle([MessagePattern('break')], () =>
  concat(
    of(1, 2),
    interval(5).pipe(take(1)),
    throwError(() => new RpcException('broken')),
  ),
)
handle([MessagePattern('piped')], number => number + 1, [
  new ParseIntPipe({ exceptionFactory: () => new RpcException('not a number') }),
])
handle([MessagePattern('guarded'), UseGuards({ canActivate: () => false })], () => 'let in')
handle([MessagePattern('wait')], () => {
  console.log('waiting')
  return new Promise(resolve => waiting.push(resolve))
})
handle([EventPattern('release', { queue: name })], () => waiting.splice(0).forEach(resolve => resolve('released')))
handle([MessagePattern('unsendable')], () => ({ run() {} }))
// NATS has no subject with a space.
if (!nats) handle([MessagePattern('with space. and dots..')], () => 'odd')
handle([EventPattern('order.created')], order => console.log(`billed ${order.id}`))
handle([EventPattern('order.created')], order => console.log(`shipped ${order.id}`))
handle([EventPattern('bad')], () => {
  throw new Error('a bad event')
})
handle([EventPattern('config', { queue: name })], version => console.log(`config ${version}`))

class App {}
Reflect.decorate([Controller()], Handlers)
Reflect.decorate([Module({ controllers: [Handlers] })], App)

const transport = nats
  ? { transport: Transport.NATS, options: { servers: [nats], queue: 'app', gracefulShutdown: true } }
  : { strategy: new ShoalServer({ name, group: 'app' }) }
const app = await NestFactory.createMicroservice(App, { ...transport, logger: false })
app.enableShutdownHooks()
await app.listen()
if (nats) await app.unwrap().flush()
console.log('ready')
