// A project as Nest's own template sets one up: CommonJS, with decorators.
import 'reflect-metadata'
import { Controller, Module } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { ClientsModule, Ctx, MessagePattern, Payload, type MicroserviceOptions } from '@nestjs/microservices'
import { lastValueFrom, range, toArray } from 'rxjs'
import { ShoalClient, ShoalContext, ShoalServer } from 'shoalmesh/nestjs'
import { instrument } from 'shoalmesh/opentelemetry'
import { createAdapter } from 'shoalmesh/socket.io'
import { createTestMesh } from 'shoalmesh/testing'
import { Server } from 'socket.io'

@Controller()
class Counter {
  @MessagePattern('count.*')
  count(@Payload() from: number, @Ctx() context: ShoalContext) {
    return range(from, Number(context.getSubject().split('.')[1]))
  }
}

async function main(): Promise<void> {
  const mesh = await createTestMesh()
  const clients = ClientsModule.register([{ name: 'bus', customClass: ShoalClient, options: mesh.options }])
  @Module({ imports: [clients], controllers: [Counter] })
  class App {}
  const strategy = new ShoalServer({ node: instrument(await mesh.node()) })
  const app = await NestFactory.createMicroservice<MicroserviceOptions>(App, { strategy, logger: false })
  await app.listen()
  console.log(await lastValueFrom(app.get<ShoalClient>('bus').send('count.3', 5).pipe(toArray())))
  await app.close()

  const first = new Server({ adapter: createAdapter(await mesh.node()) })
  first.on('ping', (answer: (text: string) => void) => answer('pong'))
  const second = new Server({ adapter: createAdapter(await mesh.node()) })
  console.log(await second.serverSideEmitWithAck('ping'))
  await mesh.close()
}
void main()
