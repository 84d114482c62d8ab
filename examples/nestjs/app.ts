// A Nest microservice and its caller. Run it with: npx tsx --tsconfig examples/nestjs/tsconfig.json examples/nestjs/app.ts
import 'reflect-metadata'
import { Controller, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { ClientsModule, EventPattern, MessagePattern, RpcException, type ClientProxy } from '@nestjs/microservices'
import { lastValueFrom, of, toArray, type Observable } from 'rxjs'
import { ShoalClient, ShoalServer } from 'shoalmesh/nestjs'

const mesh = 'example-nestjs'

@Controller()
class Orders {
  @MessagePattern({ cmd: 'track' })
  track(id: number): Observable<string> {
    if (id !== 7) throw new RpcException(`no order ${id}`)
    return of('packed', 'shipped', 'delivered')
  }

  @EventPattern('orders.*.created')
  bill(order: { id: number }): void {
    console.log(`billed order ${order.id}`)
  }
}

@Module({ controllers: [Orders] })
class Service {}

@Module({ imports: [ClientsModule.register([{ name: 'ORDERS', customClass: ShoalClient, options: { mesh } }])] })
class Shop {}

const strategy = new ShoalServer({ mesh, group: 'orders' })
const service = await NestFactory.createMicroservice(Service, { strategy, logger: ['error'] })
await service.enableShutdownHooks().listen()

const shop = await NestFactory.createApplicationContext(Shop, { logger: ['error'] })
const orders = shop.get<ClientProxy>('ORDERS')
console.log((await lastValueFrom(orders.send({ cmd: 'track' }, 7).pipe(toArray()))).join(', '))
await lastValueFrom(orders.send({ cmd: 'track' }, 8)).catch((error: Error) => console.log(error.message))
orders.emit('orders.eu.created', { id: 7 })

await shop.close()
await service.close()
