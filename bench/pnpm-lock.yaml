lockfileVersion: '9.0'

settings:
  autoInstallPeers: true
  excludeLinksFromLockfile: false

importers:

  .:
    dependencies:
      '@chainsafe/libp2p-gossipsub':
        specifier: ^14.1.2
        version: 14.1.2
      '@chainsafe/libp2p-noise':
        specifier: ^16.1.5
        version: 16.1.5
      '@chainsafe/libp2p-yamux':
        specifier: ^7.0.4
        version: 7.0.4
      '@libp2p/identify':
        specifier: ^3.0.39
        version: 3.0.39
      '@libp2p/tcp':
        specifier: ^10.1.19
        version: 10.1.19
      '@multiformats/multiaddr':
        specifier: ^12.5.1
        version: 12.5.1
      '@nats-io/jetstream':
        specifier: ^3.4.0
        version: 3.4.0
      '@nats-io/transport-node':
        specifier: ^3.5.0
        version: 3.5.0
      bullmq:
        specifier: ^6.9.0
        version: 6.9.0(ioredis@6.2.0)
      ioredis:
        specifier: ^6.2.0
        version: 6.2.0
      jetstream-transport:
        specifier: npm:@nats-io/transport-node@3.4.0
        version: '@nats-io/transport-node@3.4.0'
      libp2p:
        specifier: ^2.10.0
        version: 2.10.0
      zeromq:
        specifier: ^6.8.0
        version: 6.8.0

packages:

  '@chainsafe/as-chacha20poly1305@0.1.0':
    resolution: {integrity: sha512-BpNcL8/lji/GM3+vZ/bgRWqJ1q5kwvTFmGPk7pxm/QQZDbaMI98waOHjEymTjq2JmdD/INdNBFOVSyJofXg7ew==}

  '@chainsafe/as-sha256@1.2.5':
    resolution: {integrity: sha512-8LzmWxBC/2O5BgbP+aRom/FaDJMrM04VZMlVIivYTc6yNQKYrONmIv27m3q/1VBgxrfrNNqmibitb2hE2tQzIw==}

  '@chainsafe/is-ip@2.1.0':
    resolution: {integrity: sha512-KIjt+6IfysQ4GCv66xihEitBjvhU/bixbbbFxdJ1sqCp4uJ0wuZiYBPhksZoy4lfaF0k9cwNzY5upEW/VWdw3w==}

  '@chainsafe/libp2p-gossipsub@14.1.2':
    resolution: {integrity: sha512-HuyB1dO+GwqpbvKhq2TdrsvrtNt19iOWLEfjy2N3ItYY1gA2F67KtCOLmZ1NlEcCbjFDg+qRffQMjgkDwHSFOg==}
    engines: {npm: '>=8.7.0'}

  '@chainsafe/libp2p-noise@16.1.5':
    resolution: {integrity: sha512-yac0bknwfuYdXXOAFGVL4fYR0de0p1Uk7W0gIkuxlj8JSqhkHr+kEt3958PfnfmX880QJAIogsh/ZupFjg0uJA==}

  '@chainsafe/libp2p-yamux@7.0.4':
    resolution: {integrity: sha512-Qw+EB9ew/9hRCq9V702gkm5xXThFHQ3Bdvh01M+enI1RScriSDWFGod02dwNHUxsYRc743i49sLlHp0edC7hSQ==}

  '@chainsafe/netmask@2.0.0':
    resolution: {integrity: sha512-I3Z+6SWUoaljh3TBzCnCxjlUyN8tA+NAk5L6m9IxvCf1BENQTePzPMis97CoN/iMW1St3WN+AWCCRp+TTBRiDg==}

  '@dnsquery/dns-packet@6.1.1':
    resolution: {integrity: sha512-WXTuFvL3G+74SchFAtz3FgIYVOe196ycvGsMgvSH/8Goptb1qpIQtIuM4SOK9G9lhMWYpHxnXyy544ZhluFOew==}
    engines: {node: '>=6'}

  '@ioredis/commands@2.4.0':
    resolution: {integrity: sha512-fyu7ZM5RvtsYZ3pz4DFlPqSGB3aoVD9ir0vL6/TLtRo8EMuC7f0Z+qGBskDkUL/gJs5fzelxityZAfNNUCrVrQ==}

  '@leichtgewicht/ip-codec@2.0.5':
    resolution: {integrity: sha512-Vo+PSpZG2/fmgmiNzYK9qWRh8h/CHrwD0mo1h1DzL4yzHNSfWYujGTYsWGreD000gcgmZ7K4Ys6Tx9TxtsKdDw==}

  '@libp2p/crypto@5.2.1':
    resolution: {integrity: sha512-bXWXA5PV5rvekuxGxFvG7K+cBa+fXbZL92wdgwowBT5n6tXGuqdzetZa9RYwyImVaMd1YzyYW/Ko7qBp/W9aPQ==}

  '@libp2p/identify@3.0.39':
    resolution: {integrity: sha512-302y1LAGuPy8im+LUiB5+2sUOa/VZuAphOAKLsAQ/74EglWlSrw0Q7f09WUQvfNXmn7XpQnDh7GEI3NZBl54Jw==}

  '@libp2p/interface-internal@2.3.19':
    resolution: {integrity: sha512-v335EB0i5CaNF+0SqT01CTBp0VyjJizpy46KprcshFFjX16UQ8+/QzoTZqmot9WiAmAzwR0b87oKmlAE9cpxzQ==}

  '@libp2p/interface@2.11.0':
    resolution: {integrity: sha512-0MUFKoXWHTQW3oWIgSHApmYMUKWO/Y02+7Hpyp+n3z+geD4Xo2Rku2gYWmxcq+Pyjkz6Q9YjDWz3Yb2SoV2E8Q==}

  '@libp2p/interface@3.4.0':
    resolution: {integrity: sha512-WBBw0NyLAWZz2HYfG2bXjBB2Qa0Aa6ssrQQCLZXHaMEJTdXiEagmQDojqXpy2Y6uvn1C+c4vBJkUulrgV0nfsg==}

  '@libp2p/logger@5.2.0':
    resolution: {integrity: sha512-OEFS529CnIKfbWEHmuCNESw9q0D0hL8cQ8klQfjIVPur15RcgAEgc1buQ7Y6l0B6tCYg120bp55+e9tGvn8c0g==}

  '@libp2p/multistream-select@6.0.29':
    resolution: {integrity: sha512-SWQbPcABOIpznEY7+vAp0Y3HNrE2PlaVY4EywN0lUZ7zvTv9VnAb7av3/gMvfaLI+YrOvhCr1mZ9qbSB93k4kA==}

  '@libp2p/peer-collections@6.0.35':
    resolution: {integrity: sha512-QiloK3T7DXW7R2cpL38dBnALCHf5pMzs/TyFzlEK33WezA2YFVoj7CtOJKqbn29bmV9uspWOxMgfmLUXf8ALvA==}

  '@libp2p/peer-id@5.1.9':
    resolution: {integrity: sha512-cVDp7lX187Epmi/zr0Qq2RsEMmueswP9eIxYSFoMcHL/qcvRFhsxOfUGB8361E26s2WJvC9sXZ0oJS9XVueJhQ==}

  '@libp2p/peer-record@8.0.35':
    resolution: {integrity: sha512-0818zvjKbucq5XBnusG8oSWxJ992rVry/2qlfcn/nyK/uDrZ12tjDYHNMCoOWTNeFvFUVkMg9pRkvXvTNp6Yiw==}

  '@libp2p/peer-store@11.2.7':
    resolution: {integrity: sha512-dwTM+0i7mAgAnZvMHghgGcFoWPGaTbKx2nBueMd2Yg38mCs9WeambmR6gQdjwvYpybvNgFDAA+XesCKCotuczg==}

  '@libp2p/pubsub@10.1.18':
    resolution: {integrity: sha512-Bxa0cwkaQvadyJNlJlzH0m1eo7m03G2nCpuKbcv+i0qNbyyTOydBcuoslG/UWFYhRBB9Js9R6zNIsaIgpo+iGw==}

  '@libp2p/tcp@10.1.19':
    resolution: {integrity: sha512-Z+s1n7gBexc32d+DUhOGgQpA8HVukubmNJHzolzZPqly5DYkG2f6SIelitp+M5tDYOPH/43EH9pPSSZ3vUuOwQ==}

  '@libp2p/utils@6.7.2':
    resolution: {integrity: sha512-yglVPcYErb4al3MMTdedVLLsdUvr5KaqrrxohxTl/FXMFBvBs0o3w8lo29nfnTUpnNSHFhWZ9at0ZGNnpT/C/w==}

  '@msgpackr-extract/msgpackr-extract-darwin-arm64@3.0.7':
    resolution: {integrity: sha512-2zPHLn+MuGJ6GP/5jDrwa9Jy0CI+D3Ibpvopf5SFfmc1G9gdofR4uB7YrJAAp4vodn/7iDOciyv8bgkRPLw7cA==}
    cpu: [arm64]
    os: [darwin]

  '@msgpackr-extract/msgpackr-extract-darwin-x64@3.0.7':
    resolution: {integrity: sha512-of1miwFfEdgs5nythewsEoocfpbjzUf8PC996YDe3kAyv0ZJiMJs5NXlYhE6IdjxfNEPqUXj/BYBnpD8kRdfeQ==}
    cpu: [x64]
    os: [darwin]

  '@msgpackr-extract/msgpackr-extract-linux-arm64@3.0.7':
    resolution: {integrity: sha512-jcRydYARTW0gX5idJhxV7m3KkRUD7KtZLYFF1ZY18HrPqpGY0TCqPUTJCwka2kVfVOwfKs3ZmlPSmQb4S6xj7w==}
    cpu: [arm64]
    os: [linux]

  '@msgpackr-extract/msgpackr-extract-linux-arm@3.0.7':
    resolution: {integrity: sha512-aDPbiEkFHs3H68705JKxJ15IT41wFdvDhba1pL8ygfdoshboL5dsXtiu76/CqhLWYneE+9hwBE+0abqNOiQ4Bw==}
    cpu: [arm]
    os: [linux]

  '@msgpackr-extract/msgpackr-extract-linux-x64@3.0.7':
    resolution: {integrity: sha512-A9xOmARctmUvHrBj5GGzGAigsZFnqE4kld5oprX3PyPbkVALV4jwBc17gPZrhSOvnXQc81hE9K7S2hDUCgialA==}
    cpu: [x64]
    os: [linux]

  '@msgpackr-extract/msgpackr-extract-win32-x64@3.0.7':
    resolution: {integrity: sha512-PRBiOqK4mcR0rvm6nybO7pSOYRR2Zza0+43UK2IvbVGelzMqZViiZJmOWGuWOX678QKESO6YrHx36z43nSS6iQ==}
    cpu: [x64]
    os: [win32]

  '@multiformats/dns@1.0.15':
    resolution: {integrity: sha512-W0zAMABtAn+3chgFcPGvllKND7M6GblMAAFcJQTy+iMmGiyFErZYPzAh2b50Y3SFf340iFV7+ckVgZkGfUyxzA==}

  '@multiformats/multiaddr-matcher@2.0.2':
    resolution: {integrity: sha512-si7EZCI93mfBJKKRkh+u2bB9W6W5APVN3XfdwuseEJ0OS7ysg0Jno9SuAi0bRzsl5OEFESoF71SjsRqgp8PXAA==}

  '@multiformats/multiaddr@12.5.1':
    resolution: {integrity: sha512-+DDlr9LIRUS8KncI1TX/FfUn8F2dl6BIxJgshS/yFQCNB5IAF0OGzcwB39g5NLE22s4qqDePv0Qof6HdpJ/4aQ==}

  '@multiformats/multiaddr@13.0.3':
    resolution: {integrity: sha512-mEqqJ4r3a/uuFMTpRkU316wGNIDQNhuVWpm+ebKTQeYsfv9jXbPONWM6VVnj3KGUrwfsX7GZOyp4TFqEA2SPCw==}

  '@nats-io/jetstream@3.4.0':
    resolution: {integrity: sha512-GzHQodNJ942+R5LRb8PuZ5ugVWVWMRiufxUYLLVWkXKfwDXYN+Owo0d7L/b9O7BPyrbYD7jQWAC6+ZVuXa9Gyw==}

  '@nats-io/nats-core@3.4.0':
    resolution: {integrity: sha512-QMDM86EUNm+wudlKC67HLar/KHHQUvJGLfb4jbahje3pUk3K9afeck9fwsxBZF0eUFox6T/TA6m/t+lQqf+QsQ==}

  '@nats-io/nats-core@3.5.0':
    resolution: {integrity: sha512-iHsKhlzINdpL27pxvbHhBLRs4mnAKDfYrXMReBDNqvhKb/yVxz+Vz2rXujBAUiMsfOXFzixUK4Uu/qNnDRjZvA==}
    engines: {node: '>= 22'}

  '@nats-io/nkeys@2.0.3':
    resolution: {integrity: sha512-JVt56GuE6Z89KUkI4TXUbSI9fmIfAmk6PMPknijmuL72GcD+UgIomTcRWiNvvJKxA01sBbmIPStqJs5cMRBC3A==}
    engines: {node: '>=18.0.0'}

  '@nats-io/nkeys@2.1.0':
    resolution: {integrity: sha512-vLMgwfPouG2Utp3hHUfdmMVEGEQ202tLES/pOAOfTJR5hwWGymm2mKuo3UMYv9kNw7awpcTBfEAljFqZcFm1lA==}
    engines: {node: '>=18.0.0'}

  '@nats-io/nuid@3.0.0':
    resolution: {integrity: sha512-QbXZDrxmYlrn5AD06gYcUTmEHwxn96HBQMIk7XTjDlEcx6FPzVBBPjp4AMRh1lEv6B4iJ6Xb/Uz61JugPXFRQg==}
    engines: {node: '>= 22.x'}

  '@nats-io/nuid@3.1.0':
    resolution: {integrity: sha512-NC+JksVZl0zwpwsO6aIvsivqcqzgI2db0gCris/bSdZx56CdyniphijTfcjieUpR4HwZEiiid67NEviQ16sveA==}
    engines: {node: '>= 20'}

  '@nats-io/transport-node@3.4.0':
    resolution: {integrity: sha512-hH7u7ejIBTFEJIZ8rIcMrHJI6wl+HhpO5sVFs1+ppmXa8RuB2+Lh1+UwTzZ5xTNNm1TKcRkYy+2qCV56qp8RxA==}
    engines: {node: '>= 18.0.0'}

  '@nats-io/transport-node@3.5.0':
    resolution: {integrity: sha512-5Ebt62tnQsrrb3p+aHJt0+zRHAkxbUhhD+8HnHNBTYRgXJ2X2LgvOD19EiiAISdW7yR4IQSmsdvpfX+I5oG5ew==}
    engines: {node: '>= 22'}

  '@noble/ciphers@1.3.0':
    resolution: {integrity: sha512-2I0gnIVPtfnMw9ee9h1dJG7tp81+8Ob3OJb3Mv37rx5L40/b0i7djjCVvGOVqc9AEIQyvyu1i6ypKdFw8R8gQw==}
    engines: {node: ^14.21.3 || >=16}

  '@noble/curves@1.9.7':
    resolution: {integrity: sha512-gbKGcRUYIjA3/zCCNaWDciTMFI0dCkvou3TL8Zmy5Nc7sJ47a0jtOeZoTaMxkuqRo9cRhjOdZJXegxYE5FN/xw==}
    engines: {node: ^14.21.3 || >=16}

  '@noble/curves@2.5.1':
    resolution: {integrity: sha512-1FShlPp+nntgIrpGmAShGLiF/hOJGFV7oP99Wckc1VQEXnt9NURZQqXwdAe9f/1lC3tbYs30ca3tiGI/Kg0wdQ==}
    engines: {node: '>= 20.19.0'}

  '@noble/hashes@1.8.0':
    resolution: {integrity: sha512-jCs9ldd7NwzpgXDIf6P3+NrHh9/sD6CQdxHyjQI+h/6rDNo88ypBxxz45UDuZHz9r3tNz7N/VInSVoVdtXEI4A==}
    engines: {node: ^14.21.3 || >=16}

  '@noble/hashes@1.8.2':
    resolution: {integrity: sha512-VikVyIydzTgljeRv24Tm3dC6OlUzV9maz6WNtXgNsXXqSWsLggZ5SiVRjnIOuPIscCxpV/8PszvRW2mpsVgKBA==}
    engines: {node: ^14.21.3 || >=16}

  '@noble/hashes@2.5.1':
    resolution: {integrity: sha512-mhnBGOEFngMqupzVZ3fN0kiDrb5SMM9mXnG3FE4FlUSR+wRlaUr1P5GGvTc7aaiZfW5ZtDwPMILuy7IyNpIE4g==}
    engines: {node: '>= 20.19.0'}

  '@sindresorhus/fnv1a@3.1.0':
    resolution: {integrity: sha512-KV321z5m/0nuAg83W1dPLy85HpHDk7Sdi4fJbwvacWsEhAh+rZUW4ZfGcXmUIvjZg4ss2bcwNlRhJ7GBEUG08w==}
    engines: {node: ^12.20.0 || ^14.13.1 || >=16.0.0}

  '@types/retry@0.12.2':
    resolution: {integrity: sha512-XISRgDJ2Tc5q4TRqvgJtzsRkFYNJzZrhTdtMoGVBttwzzQJkPnS3WWTFc7kuDRoPtPakl+T+OfdEUjYJj7Jbow==}

  '@types/sinon@17.0.4':
    resolution: {integrity: sha512-RHnIrhfPO3+tJT0s7cFaXGZvsL4bbR3/k7z3P312qMS4JaS2Tk+KiwiLx1S0rQ56ERj00u1/BtdyVd0FY+Pdew==}

  '@types/sinonjs__fake-timers@15.0.1':
    resolution: {integrity: sha512-Ko2tjWJq8oozHzHV+reuvS5KYIRAokHnGbDwGh/J64LntgpbuylF74ipEL24HCyRjf9FOlBiBHWBR1RlVKsI1w==}

  abort-error@1.0.2:
    resolution: {integrity: sha512-lVgvB2NyPLqbXXhVmXcYFTC1x5K7CiVdPgdY7LGgFQWC8506oN01sPN3i9cl9ynuwF4iJ0TS9exnR7cZ9FuX4w==}

  any-signal@4.2.0:
    resolution: {integrity: sha512-LndMvYuAPf4rC195lk7oSFuHOYFpOszIYrNYv0gHAvz+aEhE9qPZLhmrIz5pXP2BSsPOXvsuHDXEGaiQhIh9wA==}
    engines: {node: '>=16.0.0', npm: '>=7.0.0'}

  bullmq@6.9.0:
    resolution: {integrity: sha512-35XNWLoMXQkORu/LXpVGjHzs/TMkCNaDtYgg2rEguPQLgRLTEIYmZCZ7iih4Mrj1PQwHDrULER6MVrjnJRDOLg==}
    engines: {node: '>=14.18.0'}
    peerDependencies:
      bullmq-otel: '>=2.0.0'
      ioredis: '>=5.0.0'
      pg: '>=8.0.0'
      redis: '>=5.0.0'
    peerDependenciesMeta:
      bullmq-otel:
        optional: true
      ioredis:
        optional: true
      pg:
        optional: true
      redis:
        optional: true

  cmake-ts@1.0.2:
    resolution: {integrity: sha512-5l++JHE7MxFuyV/OwJf3ek7ZZN1aGPFPM5oUz6AnK5inQAPe4TFXRMz5sA2qg2FRgByPWdqO+gSfIPo8GzoKNQ==}
    hasBin: true

  cron-parser@5.10.7:
    resolution: {integrity: sha512-ST6Y7vq40qyah/5sGTKpj2DpABiRL9khy8xC+amICUXbwAWXzzzWs11wxyV/hG+SVQHMLyUKRxBZpqElsJo8+Q==}
    engines: {node: '>=18'}

  datastore-core@10.0.4:
    resolution: {integrity: sha512-IctgCO0GA7GHG7aRm3JRruibCsfvN4EXNnNIlLCZMKIv0TPkdAL5UFV3/xTYFYrrZ1jRNrXZNZRvfcVf/R+rAw==}

  debug@4.4.3:
    resolution: {integrity: sha512-RGwwWnwQvkVfavKVt22FGLw+xYSdzARwm0ru6DhTVA3umU5hZc28V3kO4stgYryrTlLpuvgI9GiijltAjNbcqA==}
    engines: {node: '>=6.0'}
    peerDependencies:
      supports-color: '*'
    peerDependenciesMeta:
      supports-color:
        optional: true

  delay@6.0.0:
    resolution: {integrity: sha512-2NJozoOHQ4NuZuVIr5CWd0iiLVIRSDepakaovIN+9eIDHEhdCAEvSy2cuf1DCrPPQLvHmbqTHODlhHg8UCy4zw==}
    engines: {node: '>=16'}

  denque@2.1.0:
    resolution: {integrity: sha512-HVQE3AAb/pxF8fQAoiqpvg9i3evqug3hoiwakOyZAwJm+6vZehbkYXZ0l4JxS+I3QxM97v5aaRNhj8v5oBhekw==}
    engines: {node: '>=0.10'}

  detect-libc@2.1.2:
    resolution: {integrity: sha512-Btj2BOOO83o3WyH59e8MgXsxEQVcarkUOpEYrubB0urwnN10yQ364rsiByU11nZlqWYZm05i/of7io4mzihBtQ==}
    engines: {node: '>=8'}

  eventemitter3@5.0.4:
    resolution: {integrity: sha512-mlsTRyGaPBjPedk6Bvw+aqbsXDtoAyAzm5MO7JgU+yVRyMQ5O8bD4Kcci7BS85f93veegeCPkL8R4GLClnjLFw==}

  get-iterator@2.0.1:
    resolution: {integrity: sha512-7HuY/hebu4gryTDT7O/XY/fvY9wRByEGdK6QOa4of8npTcv0+NS6frFKABcf6S9EBAsveTuKTsZQQBFMMNILIg==}

  hashlru@2.3.0:
    resolution: {integrity: sha512-0cMsjjIC8I+D3M44pOQdsy0OHXGLVz6Z0beRuufhKa0KfaD2wGwAev6jILzXsd3/vpnNQJmWyZtIILqM1N+n5A==}

  interface-datastore@8.3.2:
    resolution: {integrity: sha512-R3NLts7pRbJKc3qFdQf+u40hK8XWc0w4Qkx3OFEstC80VoaDUABY/dXA2EJPhtNC+bsrf41Ehvqb6+pnIclyRA==}

  interface-store@6.0.3:
    resolution: {integrity: sha512-+WvfEZnFUhRwFxgz+QCQi7UC6o9AM0EHM9bpIe2Nhqb100NHCsTvNAn4eJgvgV2/tmLo1MP9nGxQKEcZTAueLA==}

  ioredis@6.2.0:
    resolution: {integrity: sha512-83CkI1bvtxX/Cw02kXUpLe4vrc5UX1N4q3iQawwXTiM2/+G0zSzkvUrTxn8fW4dCuWe5yDOd/HoYfmGLtk4Nfg==}
    engines: {node: '>=20.0.0'}

  is-electron@2.2.2:
    resolution: {integrity: sha512-FO/Rhvz5tuw4MCWkpMzHFKWD2LsfHzIb7i6MdPYZ/KW7AlxawyLkqdy+jPZP1WubqEADE3O4FUENlJHDfQASRg==}

  is-loopback-addr@2.1.0:
    resolution: {integrity: sha512-77bB59Coq+vGTibZlnuYVU1bUuiboGZ62ZJ7TqmgYKb+hko9dSlqS5OfqvmPZhwJys48At4y4D1UJP3GuvoXtQ==}

  is-network-error@1.3.2:
    resolution: {integrity: sha512-PhBY86zaxNZUuWP6h13Vu5oFe0XY6/UlKzQnYFELzGVHygP3MxmvTfYSG7GN3aIab/iWudSMgjSnG9Dq+nHrgA==}
    engines: {node: '>=16'}

  is-plain-obj@4.1.0:
    resolution: {integrity: sha512-+Pgi+vMuUNkJyExiMBt5IlFoMyKnr5zhJ4Uspz58WOhBF5QoIZkFyNHIbBAtHwzVAgk5RtndVNsDRN61/mmDqg==}
    engines: {node: '>=12'}

  it-all@3.0.11:
    resolution: {integrity: sha512-Gvqj6MO4GMLnFdtE68HZRpGBskNC+9+GQ+JevTGNYLyhjUuPhjDLU3jN1LpBemXJDW1bRSkczqA/qGyKlPKrcQ==}

  it-byte-stream@2.0.6:
    resolution: {integrity: sha512-lcPo7azQjSfQvLq+Rkb9Wq+ZERK/MGD9Z67BG5c/zcT96S6xO0dY+Lma1+fSuNspYgJNZq7yETWZim8eOfN9ag==}

  it-drain@3.0.12:
    resolution: {integrity: sha512-RaFA9X1PF2Pf1Jlqhgf5PlXLgf6CaZt7tSzhia+EkEVcAJRKa0Uhr8UnjVv0GmOA3Air9jDJfIX2KIvz5hZ1Ag==}

  it-filter@3.1.6:
    resolution: {integrity: sha512-yXiGPAvJn/exXjVFSCMQc3+J/7RLpOMwKoY2DH1yMhF4lYkdRoAdOwU0vnDACAlRAexf7AZvESZIc9mzhEoi/A==}

  it-foreach@2.1.7:
    resolution: {integrity: sha512-HoZgIF7DGU1X/8svRuJ7aPl6sge8W6MQxmMomkeAABNXJXoiXEU0xnvulzncRdd013Kh9SubXWhx6YjYw6lu5A==}

  it-length-prefixed-stream@2.0.6:
    resolution: {integrity: sha512-foGRL4Id5Ypuc9RIPEE5aHWZvpKoGpIASoTBeuAZgH/QMGEy+V0vNgK8U4NBPjKwbhyuhW9gYflXXP43W4ZcKw==}

  it-length-prefixed@10.0.2:
    resolution: {integrity: sha512-RrNBs4d7baK8AKGHleC55l/JtvzxDw6DPXs3CvFgQwdwFzLBFDvlpKgDDNDFwXJjPSy1nEX1A44nL110+EKc3g==}

  it-length-prefixed@9.1.1:
    resolution: {integrity: sha512-O88nBweT6M9ozsmok68/auKH7ik/slNM4pYbM9lrfy2z5QnpokW5SlrepHZDKtN71llhG2sZvd6uY4SAl+lAQg==}
    engines: {node: '>=16.0.0', npm: '>=7.0.0'}

  it-map@3.1.6:
    resolution: {integrity: sha512-wCix0FXImtIPIxhCnbz35RqWs00e/CReSZX9nZq1j46JcAzBBp57ob9/2l1WnDYEaUURIR8xCyg2NsWbOwBJFQ==}

  it-merge@3.0.15:
    resolution: {integrity: sha512-rUskoyECUdJsUwpfBtiLXddm56J+vukMztq+PpfTss1mRl/aHv1YJs+6Q2XnpvDThFC2y4Xm636X0xh6IecPGg==}

  it-pair@2.0.6:
    resolution: {integrity: sha512-5M0t5RAcYEQYNG5BV7d7cqbdwbCAp5yLdzvkxsZmkuZsLbTdZzah6MQySYfaAQjNDCq6PUnDt0hqBZ4NwMfW6g==}
    engines: {node: '>=16.0.0', npm: '>=7.0.0'}

  it-parallel@3.0.16:
    resolution: {integrity: sha512-qr3nTgj4fraSfr6Ix9JkHsy/Yb/4vmS3QIAu3fsX52r2SOTLbohXoixKp6AIhTJcorpKwjP0VFcpHr5V54jivA==}

  it-peekable@3.0.10:
    resolution: {integrity: sha512-2E6+p1pelZOhzp69aaiiBuEybWzAl10uYbIdCR3Pxy8bFNnS/kgpbLtGbNbIZ6RVdU7yHHkmATYwjy52GfFEKA==}

  it-pipe@3.0.1:
    resolution: {integrity: sha512-sIoNrQl1qSRg2seYSBH/3QxWhJFn9PKYvOf/bHdtCBF0bnghey44VyASsWzn5dAx0DCDDABq1hZIuzKmtBZmKA==}
    engines: {node: '>=16.0.0', npm: '>=7.0.0'}

  it-protobuf-stream@2.0.6:
    resolution: {integrity: sha512-yr1ll0PN4DFrI4gyEMXy4OgcO3Glb7U0J+Scpx1lxOVnuszpcSc0idhxXHMZcDqAIUJgo8JmNHT9Ry6m6vVeJw==}

  it-pushable@3.2.4:
    resolution: {integrity: sha512-WSD7Ss4oCRfDZJT4ldLWr0Bom/muY90xxoJ5PQnU3uSKf0kxCOeehqZtiJX1ARqn+ymXGh1bxpDW9bDNHp2ivQ==}

  it-queue@1.1.4:
    resolution: {integrity: sha512-cGH0+YfMPmwQ+lV+MhJcOXqOgE04h0zQCXvDUmvGGTyW0VqxJZbi7V+PQFEuPVN/5dHQg5RY9aVjMCgmxXaE5Q==}

  it-queueless-pushable@2.0.5:
    resolution: {integrity: sha512-BaKqGLL1AQMR1AEaxiM09vzJQVXHHhfhh9UV0qPqORw/8Rm8igDQqT1qHregfHIb1NIW9jxQ/aXBibHJyuivuQ==}

  it-reader@6.0.5:
    resolution: {integrity: sha512-xdSVkCsVyWmKaE7ZIlqb1QbzitY7Zty7//F2YeZ/9Py5i3RzQHVoPqlHELH+1EouumUdPyfuKoANJ7Q5w4IEBg==}
    engines: {node: '>=16.0.0', npm: '>=7.0.0'}

  it-sort@3.0.11:
    resolution: {integrity: sha512-eZ22LAoNLx4i4gVV44tJPoUYf/o+mHKa6+OigdVH/hmsdA2qoJN6MNPvKZyZKBf6+S/8PBE44zyvkzdYGkRhbA==}

  it-stream-types@2.0.4:
    resolution: {integrity: sha512-tsX+klvMQ53J4Jm2B52vCIs7WD609ck+VS9X2TKMEv7VPY9VwaYKmSWyHek5QS0wHBtP0bWj9KMqCtAHgVKiXw==}

  it-take@3.0.11:
    resolution: {integrity: sha512-zvoeEjLViGFyhYT5KNCgmcIH90Si8lCve4aTMvgej/ZQRfB9YzrcJW3UHIJjbQ9TiAnsT4vsWDImEFQNk5xmnA==}

  libp2p@2.10.0:
    resolution: {integrity: sha512-tgDz7YuGg1XX7UfxebCUii+IGsly/8V0ZRZdFJSDySY2i3UuqpCTsEbRApH3cBKFhcAf00nx9xj8GL9zfo+XWw==}

  luxon@3.7.2:
    resolution: {integrity: sha512-vtEhXh/gNjI9Yg1u4jX/0YVPMvxzHuGgCm6tC5kZyb08yjGWGnqAjGJvcXbqQR2P3MyMEFnRbpcdFS6PBcLqew==}
    engines: {node: '>=12'}

  main-event@1.0.5:
    resolution: {integrity: sha512-4l9z8r7Q446mhhVTwdHmfPksOYBwN2xa7ewEW2yxPVNQapIaAf57ORFLMB91SpMEMa4wXowect7fq3uMLjDnGA==}

  mortice@3.3.1:
    resolution: {integrity: sha512-t3oESfijIPGsmsdLEKjF+grHfrbnKSXflJtgb1wY14cjxZpS6GnhHRXTxxzCAoCCnq1YYfpEPwY3gjiCPhOufQ==}

  ms@2.1.3:
    resolution: {integrity: sha512-6FlzubTLZG3J2a/NVCAleEhjzq5oxgHyaCU9yYXvcLsvoVaHJq/s5xXI6/XXP6tz7R9xAOtHnSO/tXtF3WRTlA==}

  ms@4.0.0-nightly.202508271359:
    resolution: {integrity: sha512-WC/Eo7NzFrOV/RRrTaI0fxKVbNCzEy76j2VqNV8SxDf9D69gSE2Lh0QwYvDlhiYmheBYExAvEAxVf5NoN0cj2A==}
    engines: {node: '>=20'}

  msgpackr-extract@3.0.7:
    resolution: {integrity: sha512-/dOQboWnkR1cjm88XyH/cGSivECGgyQu3814+bNUAq5wACQC8Ya/CViB9WApvWJ5Hya/JJQQmUeBFOZj8MLjGA==}
    hasBin: true

  msgpackr@2.1.4:
    resolution: {integrity: sha512-TvP18sX5U3MXoHHSUZen/FagaNTEJObyb8OlnJcNbqN6Ux/oCwYJrHhCOzi31bItyW/Efz1IDnRDKQ23j4ZuvA==}

  multiformats@13.4.2:
    resolution: {integrity: sha512-eh6eHCrRi1+POZ3dA+Dq1C6jhP1GNtr9CRINMb67OKzqW9I5DUuZM/3jLPlzhgpGeiNUlEGEbkCYChXMCc/8DQ==}

  multiformats@14.0.8:
    resolution: {integrity: sha512-zIqvA0fi/y9lFJhC0IysGlXKMBB3CDDi2Ppp8NWiR85dwRhyl54rVK8ZtjfeNz/f1tdq+aZSFIF5aRGpDjZ6Bw==}

  netmask@2.1.3:
    resolution: {integrity: sha512-kyhQjDqtI6i5blau5urEL5I3q0uJlowDrLiRwxv4o2gJ/6lnjsZFBLp+HLf8tWva6vyjEvaaUtcu1Tn3p8Y5fQ==}
    engines: {node: '>= 0.4.0'}

  node-abort-controller@3.1.1:
    resolution: {integrity: sha512-AGK2yQKIjRuqnc6VkX2Xj5d+QW8xZ87pa1UK6yA6ouUyuxfHuMP6umE5QK7UmTeOAymo+Zx1Fxiuw9rVx8taHQ==}

  node-addon-api@8.9.2:
    resolution: {integrity: sha512-VijLXbi3UACN69I0JVXJsX4tjACjNoQDgv2gTF6sx2wWEi8tkSg2eX8p5gSIFi8z2+DL3oHmY6OyKce38SDolg==}
    engines: {node: ^18 || ^20 || >= 21}

  node-gyp-build-optional-packages@5.2.2:
    resolution: {integrity: sha512-s+w+rBWnpTMwSFbaE0UXsRlg7hU4FjekKU4eyAih5T8nJuNZT1nNsskXpxmeqSK9UzkBl6UgRlnKc8hz8IEqOw==}
    hasBin: true

  p-defer@4.0.1:
    resolution: {integrity: sha512-Mr5KC5efvAK5VUptYEIopP1bakB85k2IWXaRC0rsh1uwn1L6M0LVml8OIQ4Gudg4oyZakf7FmeRLkMMtZW1i5A==}
    engines: {node: '>=12'}

  p-event@6.0.1:
    resolution: {integrity: sha512-Q6Bekk5wpzW5qIyUP4gdMEujObYstZl6DMMOSenwBvV0BlE5LkDwkjs5yHbZmdCEq2o4RJx4tE1vwxFVf2FG1w==}
    engines: {node: '>=16.17'}

  p-queue@8.1.1:
    resolution: {integrity: sha512-aNZ+VfjobsWryoiPnEApGGmf5WmNsCo9xu8dfaYamG5qaLP7ClhLN6NgsFe6SwJ2UbLEBK5dv9x8Mn5+RVhMWQ==}
    engines: {node: '>=18'}

  p-queue@9.3.5:
    resolution: {integrity: sha512-Lki/zhXFVmDhesBUn/yHRLW9Bte7mE7xoFHzTR8sIomV7a2z+LxYAPkGvdfidNiu4fKSfjtawixxSHcZci5QcQ==}
    engines: {node: '>=20'}

  p-retry@6.2.1:
    resolution: {integrity: sha512-hEt02O4hUct5wtwg4H4KcWgDdm+l1bOaEy/hWzd8xtXB9BqxTWBBhb+2ImAtH4Cv4rPjV76xN3Zumqk3k3AhhQ==}
    engines: {node: '>=16.17'}

  p-timeout@6.1.4:
    resolution: {integrity: sha512-MyIV3ZA/PmyBN/ud8vV9XzwTrNtR4jFrObymZYnZqMmW0zA8Z17vnT0rBgFE/TlohB+YCHqXMgZzb3Csp49vqg==}
    engines: {node: '>=14.16'}

  p-timeout@7.0.2:
    resolution: {integrity: sha512-prbX4Z3YszrFNgH+MW5Zoeq3baXrMtP/MQnFeET90UB/GtGcGDQ5Usg9OCy6ETjTTntOw1SL2z9fMPUppN3Guw==}
    engines: {node: '>=20'}

  progress-events@1.1.0:
    resolution: {integrity: sha512-82DVc5tI36neVB3IjdXR11ztwGuoBc98em9ijzubeZKxI47OlV2Znq6mlPqE5xPDzO2Uw98GHiQSjj2favBCRQ==}

  protons-runtime@5.6.0:
    resolution: {integrity: sha512-/Kde+sB9DsMFrddJT/UZWe6XqvL7SL5dbag/DBCElFKhkwDj7XKt53S+mzLyaDP5OqS0wXjV5SA572uWDaT0Hg==}

  protons-runtime@7.1.2:
    resolution: {integrity: sha512-j7Y7MfCwPCxYwopyqDt8+CoJULzdajSBrFAzzfBHEhOTfdvOJ2z1QLK9aK34bSBz6V/9JAAlrsc/rFkIbqppuw==}

  race-event@1.6.1:
    resolution: {integrity: sha512-vi7WH5g5KoTFpu2mme/HqZiWH14XSOtg5rfp6raBskBHl7wnmy3F/biAIyY5MsK+BHWhoPhxtZ1Y2R7OHHaWyQ==}

  race-signal@1.1.3:
    resolution: {integrity: sha512-Mt2NznMgepLfORijhQMncE26IhkmjEphig+/1fKC0OtaKwys/gpvpmswSjoN01SS+VO951mj0L4VIDXdXsjnfA==}

  race-signal@2.0.2:
    resolution: {integrity: sha512-IuNNNY5NLriMFEGl3BVei2xq9NIcpkuAklhPWamhu5tRJrJz0w9sloUMz73YXpmUluE2EZocmJm9rpQqXmCPiA==}

  redis-errors@1.2.0:
    resolution: {integrity: sha512-1qny3OExCf0UvUV/5wpYKf2YwPcOqXzkwKKSmKHiE6ZMQs5heeE/c8eXK+PNllPvmjgAbfnsbpkGZWy8cBpn9w==}
    engines: {node: '>=4'}

  retry@0.13.1:
    resolution: {integrity: sha512-XQBQ3I8W1Cge0Seh+6gjj03LbmRFWuoszgK9ooCpwYIrhhoO80pfq4cUkU5DkknwfOfFteRwlZ56PYOGYyFWdg==}
    engines: {node: '>= 4'}

  semver@7.8.6:
    resolution: {integrity: sha512-9lpSSU4Mly3mrtruwLs1eLK6+gzbzqeBFwRNjIjE+9LuDpWdYctrQlQ3ej1Ilgi7gknpsTRnPoLP8DpCHqHIJw==}
    engines: {node: '>=10'}
    hasBin: true

  standard-as-callback@2.1.0:
    resolution: {integrity: sha512-qoRRSyROncaz1z0mvYqIE4lCd9p2R90i6GxW3uZv5ucSu8tU7B5HXUP1gG8pVZsYNVaXjk8ClXHPttLyxAL48A==}

  stream-to-it@1.0.1:
    resolution: {integrity: sha512-AqHYAYPHcmvMrcLNgncE/q0Aj/ajP6A4qGhxP6EVn7K3YTNs0bJpJyk57wc2Heb7MUL64jurvmnmui8D9kjZgA==}

  supports-color@10.2.2:
    resolution: {integrity: sha512-SS+jx45GF1QjgEXQx4NJZV9ImqmO2NPz5FNsIHrsDjh2YsHnawpan7SNQ1o8NuhrbHZy9AZhIoCUiCeaW/C80g==}
    engines: {node: '>=18'}

  tslib@2.9.1:
    resolution: {integrity: sha512-a4Ux9VKuIMHsOS7ENbEq6hK2ZGYIT27Rtl0E4eD9KqwxhKiQeMZE/9xb3IdYwWaSOyIBQLExhQgXDTYoiCxnWA==}

  tweetnacl@1.0.3:
    resolution: {integrity: sha512-6rt+RN7aOi1nGMyC4Xa5DdYiukl2UWCbcJft7YhxReBGQD7OAM8Pbxw6YMo4r2diNEA8FEmu32YOn9rhaiE5yw==}

  uint8-varint@2.0.5:
    resolution: {integrity: sha512-jeFLbL/x30wBRnWjKE1qVBXeumG46r7XmYkpis955lTQ+blccGKFrOsSMHlxePwYB1pI7L8YPHz1t4jLxEs3nA==}

  uint8-varint@3.0.0:
    resolution: {integrity: sha512-S4DdpXBaLwKcFo7f0bWzWfHjbZ/i3QhM842qn+ZvHjxqFCfUcEB9SQNcmI69S+zMlcmIcKxsk9Iyw77S2Kxv6Q==}

  uint8arraylist@2.4.9:
    resolution: {integrity: sha512-KxWjyEFzchzik3aoQlK66oaoxIReoMo5bQRm1fcjBUZvE8xv/tyR3CTKhjh6K/faV8VaF6hd5pjr45CzbwuwkA==}

  uint8arraylist@3.0.2:
    resolution: {integrity: sha512-LDVoq9BQaGJzGDUovEnoX6rpKCvnY/Jbtws4ikwnBzjRbq5qBAFpBZevUEbSmMM87aO0Sp+wOZy2ZXf5yODmXQ==}

  uint8arrays@5.1.1:
    resolution: {integrity: sha512-9muQwa4wZG4dKi9gMAIBtnk2Pw87SRpvWTH6lOGm19V2Uqxr4uomUf2PGqPnWc+qs06sN8owUU4jfcoWOcfwVQ==}

  uint8arrays@6.1.1:
    resolution: {integrity: sha512-iz7JN0XCSZYA111lhFG2Ui9EhFvTNekqSRHw3lvMHq+dzwWy1OQftxFQREEh4rffU0oSoXdQHsk2TiHKVm4fsA==}

  utf8-codec@1.0.0:
    resolution: {integrity: sha512-S/QSLezp3qvG4ld5PUfXiH7mCFxLKjSVZRFkB3DOjgwHuJPFDkInAXc/anf7BAbHt/D38ozDzL+QMZ6/7gsI6w==}

  weald@1.1.3:
    resolution: {integrity: sha512-vMWtNbYuPb58NeG2+0sKA0Een4VMDwzf+3oHqh68buWRSOMUBlUeRb11LhV28czV+DUpJHRykifijZDuS9bInA==}

  wherearewe@2.0.1:
    resolution: {integrity: sha512-XUguZbDxCA2wBn2LoFtcEhXL6AXo+hVjGonwhSTTTU9SzbWG8Xu3onNIpzf9j/mYUcJQ0f+m37SzG77G851uFw==}
    engines: {node: '>=16.0.0', npm: '>=7.0.0'}

  zeromq@6.8.0:
    resolution: {integrity: sha512-0LBpwZKNn4e6YZRDuHVvzXsSHlCx6nTk2B0O9KWQ2vUe3lau7PYPcmnFpJfOwEUTNcKn39x4GgzVU+dQyIJnNg==}
    engines: {node: '>= 12'}

snapshots:

  '@chainsafe/as-chacha20poly1305@0.1.0': {}

  '@chainsafe/as-sha256@1.2.5': {}

  '@chainsafe/is-ip@2.1.0': {}

  '@chainsafe/libp2p-gossipsub@14.1.2':
    dependencies:
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/interface-internal': 2.3.19
      '@libp2p/peer-id': 5.1.9
      '@libp2p/pubsub': 10.1.18
      '@multiformats/multiaddr': 12.5.1
      denque: 2.1.0
      it-length-prefixed: 9.1.1
      it-pipe: 3.0.1
      it-pushable: 3.2.4
      multiformats: 13.4.2
      protons-runtime: 5.6.0
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@chainsafe/libp2p-noise@16.1.5':
    dependencies:
      '@chainsafe/as-chacha20poly1305': 0.1.0
      '@chainsafe/as-sha256': 1.2.5
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/peer-id': 5.1.9
      '@noble/ciphers': 1.3.0
      '@noble/curves': 1.9.7
      '@noble/hashes': 1.8.2
      it-length-prefixed: 10.0.2
      it-length-prefixed-stream: 2.0.6
      it-pair: 2.0.6
      it-pipe: 3.0.1
      it-stream-types: 2.0.4
      protons-runtime: 5.6.0
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1
      wherearewe: 2.0.1

  '@chainsafe/libp2p-yamux@7.0.4':
    dependencies:
      '@libp2p/interface': 2.11.0
      '@libp2p/utils': 6.7.2
      get-iterator: 2.0.1
      it-foreach: 2.1.7
      it-pushable: 3.2.4
      it-stream-types: 2.0.4
      race-signal: 1.1.3
      uint8arraylist: 2.4.9

  '@chainsafe/netmask@2.0.0':
    dependencies:
      '@chainsafe/is-ip': 2.1.0

  '@dnsquery/dns-packet@6.1.1':
    dependencies:
      '@leichtgewicht/ip-codec': 2.0.5
      utf8-codec: 1.0.0

  '@ioredis/commands@2.4.0': {}

  '@leichtgewicht/ip-codec@2.0.5': {}

  '@libp2p/crypto@5.2.1':
    dependencies:
      '@libp2p/interface': 3.4.0
      '@noble/curves': 2.5.1
      '@noble/hashes': 2.5.1
      multiformats: 14.0.8
      protons-runtime: 7.1.2
      uint8arraylist: 3.0.2
      uint8arrays: 6.1.1

  '@libp2p/identify@3.0.39':
    dependencies:
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/interface-internal': 2.3.19
      '@libp2p/peer-id': 5.1.9
      '@libp2p/peer-record': 8.0.35
      '@libp2p/utils': 6.7.2
      '@multiformats/multiaddr': 12.5.1
      '@multiformats/multiaddr-matcher': 2.0.2
      it-drain: 3.0.12
      it-parallel: 3.0.16
      it-protobuf-stream: 2.0.6
      main-event: 1.0.5
      protons-runtime: 5.6.0
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@libp2p/interface-internal@2.3.19':
    dependencies:
      '@libp2p/interface': 2.11.0
      '@libp2p/peer-collections': 6.0.35
      '@multiformats/multiaddr': 12.5.1
      progress-events: 1.1.0

  '@libp2p/interface@2.11.0':
    dependencies:
      '@multiformats/dns': 1.0.15
      '@multiformats/multiaddr': 12.5.1
      it-pushable: 3.2.4
      it-stream-types: 2.0.4
      main-event: 1.0.5
      multiformats: 13.4.2
      progress-events: 1.1.0
      uint8arraylist: 2.4.9

  '@libp2p/interface@3.4.0':
    dependencies:
      '@multiformats/dns': 1.0.15
      '@multiformats/multiaddr': 13.0.3
      main-event: 1.0.5
      multiformats: 14.0.8
      progress-events: 1.1.0
      uint8arraylist: 3.0.2

  '@libp2p/logger@5.2.0':
    dependencies:
      '@libp2p/interface': 2.11.0
      '@multiformats/multiaddr': 12.5.1
      interface-datastore: 8.3.2
      multiformats: 13.4.2
      weald: 1.1.3

  '@libp2p/multistream-select@6.0.29':
    dependencies:
      '@libp2p/interface': 2.11.0
      it-length-prefixed: 10.0.2
      it-length-prefixed-stream: 2.0.6
      it-stream-types: 2.0.4
      p-defer: 4.0.1
      race-signal: 1.1.3
      uint8-varint: 2.0.5
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@libp2p/peer-collections@6.0.35':
    dependencies:
      '@libp2p/interface': 2.11.0
      '@libp2p/peer-id': 5.1.9
      '@libp2p/utils': 6.7.2
      multiformats: 13.4.2

  '@libp2p/peer-id@5.1.9':
    dependencies:
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      multiformats: 13.4.2
      uint8arrays: 5.1.1

  '@libp2p/peer-record@8.0.35':
    dependencies:
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/peer-id': 5.1.9
      '@libp2p/utils': 6.7.2
      '@multiformats/multiaddr': 12.5.1
      multiformats: 13.4.2
      protons-runtime: 5.6.0
      uint8-varint: 2.0.5
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@libp2p/peer-store@11.2.7':
    dependencies:
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/peer-collections': 6.0.35
      '@libp2p/peer-id': 5.1.9
      '@libp2p/peer-record': 8.0.35
      '@multiformats/multiaddr': 12.5.1
      interface-datastore: 8.3.2
      it-all: 3.0.11
      main-event: 1.0.5
      mortice: 3.3.1
      multiformats: 13.4.2
      protons-runtime: 5.6.0
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@libp2p/pubsub@10.1.18':
    dependencies:
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/interface-internal': 2.3.19
      '@libp2p/peer-collections': 6.0.35
      '@libp2p/peer-id': 5.1.9
      '@libp2p/utils': 6.7.2
      it-length-prefixed: 10.0.2
      it-pipe: 3.0.1
      it-pushable: 3.2.4
      main-event: 1.0.5
      multiformats: 13.4.2
      p-queue: 8.1.1
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@libp2p/tcp@10.1.19':
    dependencies:
      '@libp2p/interface': 2.11.0
      '@libp2p/utils': 6.7.2
      '@multiformats/multiaddr': 12.5.1
      '@multiformats/multiaddr-matcher': 2.0.2
      '@types/sinon': 17.0.4
      main-event: 1.0.5
      p-defer: 4.0.1
      p-event: 6.0.1
      progress-events: 1.1.0
      race-event: 1.6.1
      stream-to-it: 1.0.1

  '@libp2p/utils@6.7.2':
    dependencies:
      '@chainsafe/is-ip': 2.1.0
      '@chainsafe/netmask': 2.0.0
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/logger': 5.2.0
      '@multiformats/multiaddr': 12.5.1
      '@sindresorhus/fnv1a': 3.1.0
      any-signal: 4.2.0
      delay: 6.0.0
      get-iterator: 2.0.1
      is-loopback-addr: 2.1.0
      is-plain-obj: 4.1.0
      it-foreach: 2.1.7
      it-pipe: 3.0.1
      it-pushable: 3.2.4
      it-stream-types: 2.0.4
      main-event: 1.0.5
      netmask: 2.1.3
      p-defer: 4.0.1
      race-event: 1.6.1
      race-signal: 1.1.3
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  '@msgpackr-extract/msgpackr-extract-darwin-arm64@3.0.7':
    optional: true

  '@msgpackr-extract/msgpackr-extract-darwin-x64@3.0.7':
    optional: true

  '@msgpackr-extract/msgpackr-extract-linux-arm64@3.0.7':
    optional: true

  '@msgpackr-extract/msgpackr-extract-linux-arm@3.0.7':
    optional: true

  '@msgpackr-extract/msgpackr-extract-linux-x64@3.0.7':
    optional: true

  '@msgpackr-extract/msgpackr-extract-win32-x64@3.0.7':
    optional: true

  '@multiformats/dns@1.0.15':
    dependencies:
      '@dnsquery/dns-packet': 6.1.1
      '@libp2p/interface': 3.4.0
      hashlru: 2.3.0
      p-queue: 9.3.5
      progress-events: 1.1.0
      uint8arrays: 6.1.1

  '@multiformats/multiaddr-matcher@2.0.2':
    dependencies:
      '@multiformats/multiaddr': 12.5.1

  '@multiformats/multiaddr@12.5.1':
    dependencies:
      '@chainsafe/is-ip': 2.1.0
      '@chainsafe/netmask': 2.0.0
      '@multiformats/dns': 1.0.15
      abort-error: 1.0.2
      multiformats: 13.4.2
      uint8-varint: 2.0.5
      uint8arrays: 5.1.1

  '@multiformats/multiaddr@13.0.3':
    dependencies:
      '@chainsafe/is-ip': 2.1.0
      multiformats: 14.0.8
      uint8-varint: 3.0.0
      uint8arrays: 6.1.1

  '@nats-io/jetstream@3.4.0':
    dependencies:
      '@nats-io/nats-core': 3.4.0

  '@nats-io/nats-core@3.4.0':
    dependencies:
      '@nats-io/nkeys': 2.0.3
      '@nats-io/nuid': 3.0.0

  '@nats-io/nats-core@3.5.0':
    dependencies:
      '@nats-io/nkeys': 2.1.0
      '@nats-io/nuid': 3.1.0

  '@nats-io/nkeys@2.0.3':
    dependencies:
      tweetnacl: 1.0.3

  '@nats-io/nkeys@2.1.0':
    dependencies:
      tweetnacl: 1.0.3

  '@nats-io/nuid@3.0.0': {}

  '@nats-io/nuid@3.1.0': {}

  '@nats-io/transport-node@3.4.0':
    dependencies:
      '@nats-io/nats-core': 3.4.0
      '@nats-io/nkeys': 2.0.3
      '@nats-io/nuid': 3.0.0

  '@nats-io/transport-node@3.5.0':
    dependencies:
      '@nats-io/nats-core': 3.5.0
      '@nats-io/nkeys': 2.1.0
      '@nats-io/nuid': 3.1.0

  '@noble/ciphers@1.3.0': {}

  '@noble/curves@1.9.7':
    dependencies:
      '@noble/hashes': 1.8.0

  '@noble/curves@2.5.1':
    dependencies:
      '@noble/hashes': 2.5.1

  '@noble/hashes@1.8.0': {}

  '@noble/hashes@1.8.2': {}

  '@noble/hashes@2.5.1': {}

  '@sindresorhus/fnv1a@3.1.0': {}

  '@types/retry@0.12.2': {}

  '@types/sinon@17.0.4':
    dependencies:
      '@types/sinonjs__fake-timers': 15.0.1

  '@types/sinonjs__fake-timers@15.0.1': {}

  abort-error@1.0.2: {}

  any-signal@4.2.0: {}

  bullmq@6.9.0(ioredis@6.2.0):
    dependencies:
      cron-parser: 5.10.7
      msgpackr: 2.1.4
      node-abort-controller: 3.1.1
      semver: 7.8.6
      tslib: 2.9.1
    optionalDependencies:
      ioredis: 6.2.0

  cmake-ts@1.0.2: {}

  cron-parser@5.10.7:
    dependencies:
      luxon: 3.7.2

  datastore-core@10.0.4:
    dependencies:
      '@libp2p/logger': 5.2.0
      interface-datastore: 8.3.2
      interface-store: 6.0.3
      it-drain: 3.0.12
      it-filter: 3.1.6
      it-map: 3.1.6
      it-merge: 3.0.15
      it-pipe: 3.0.1
      it-sort: 3.0.11
      it-take: 3.0.11

  debug@4.4.3:
    dependencies:
      ms: 2.1.3

  delay@6.0.0: {}

  denque@2.1.0: {}

  detect-libc@2.1.2:
    optional: true

  eventemitter3@5.0.4: {}

  get-iterator@2.0.1: {}

  hashlru@2.3.0: {}

  interface-datastore@8.3.2:
    dependencies:
      interface-store: 6.0.3
      uint8arrays: 5.1.1

  interface-store@6.0.3: {}

  ioredis@6.2.0:
    dependencies:
      '@ioredis/commands': 2.4.0
      debug: 4.4.3
      denque: 2.1.0
      redis-errors: 1.2.0
      standard-as-callback: 2.1.0
    transitivePeerDependencies:
      - supports-color

  is-electron@2.2.2: {}

  is-loopback-addr@2.1.0: {}

  is-network-error@1.3.2: {}

  is-plain-obj@4.1.0: {}

  it-all@3.0.11: {}

  it-byte-stream@2.0.6:
    dependencies:
      abort-error: 1.0.2
      it-queueless-pushable: 2.0.5
      it-stream-types: 2.0.4
      race-signal: 2.0.2
      uint8arraylist: 2.4.9

  it-drain@3.0.12: {}

  it-filter@3.1.6:
    dependencies:
      it-peekable: 3.0.10

  it-foreach@2.1.7:
    dependencies:
      it-peekable: 3.0.10

  it-length-prefixed-stream@2.0.6:
    dependencies:
      abort-error: 1.0.2
      it-byte-stream: 2.0.6
      it-stream-types: 2.0.4
      uint8-varint: 2.0.5
      uint8arraylist: 2.4.9

  it-length-prefixed@10.0.2:
    dependencies:
      it-reader: 6.0.5
      it-stream-types: 2.0.4
      uint8-varint: 2.0.5
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  it-length-prefixed@9.1.1:
    dependencies:
      it-reader: 6.0.5
      it-stream-types: 2.0.4
      uint8-varint: 2.0.5
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  it-map@3.1.6:
    dependencies:
      it-peekable: 3.0.10

  it-merge@3.0.15:
    dependencies:
      it-queueless-pushable: 2.0.5

  it-pair@2.0.6:
    dependencies:
      it-stream-types: 2.0.4
      p-defer: 4.0.1

  it-parallel@3.0.16:
    dependencies:
      p-defer: 4.0.1

  it-peekable@3.0.10: {}

  it-pipe@3.0.1:
    dependencies:
      it-merge: 3.0.15
      it-pushable: 3.2.4
      it-stream-types: 2.0.4

  it-protobuf-stream@2.0.6:
    dependencies:
      abort-error: 1.0.2
      it-length-prefixed-stream: 2.0.6
      it-stream-types: 2.0.4
      uint8arraylist: 2.4.9

  it-pushable@3.2.4:
    dependencies:
      p-defer: 4.0.1

  it-queue@1.1.4:
    dependencies:
      abort-error: 1.0.2
      it-pushable: 3.2.4
      main-event: 1.0.5
      race-event: 1.6.1
      race-signal: 2.0.2

  it-queueless-pushable@2.0.5:
    dependencies:
      abort-error: 1.0.2
      p-defer: 4.0.1
      race-signal: 2.0.2

  it-reader@6.0.5:
    dependencies:
      it-stream-types: 2.0.4
      uint8arraylist: 2.4.9

  it-sort@3.0.11:
    dependencies:
      it-all: 3.0.11

  it-stream-types@2.0.4: {}

  it-take@3.0.11: {}

  libp2p@2.10.0:
    dependencies:
      '@chainsafe/is-ip': 2.1.0
      '@chainsafe/netmask': 2.0.0
      '@libp2p/crypto': 5.2.1
      '@libp2p/interface': 2.11.0
      '@libp2p/interface-internal': 2.3.19
      '@libp2p/logger': 5.2.0
      '@libp2p/multistream-select': 6.0.29
      '@libp2p/peer-collections': 6.0.35
      '@libp2p/peer-id': 5.1.9
      '@libp2p/peer-store': 11.2.7
      '@libp2p/utils': 6.7.2
      '@multiformats/dns': 1.0.15
      '@multiformats/multiaddr': 12.5.1
      '@multiformats/multiaddr-matcher': 2.0.2
      any-signal: 4.2.0
      datastore-core: 10.0.4
      interface-datastore: 8.3.2
      it-byte-stream: 2.0.6
      it-merge: 3.0.15
      it-parallel: 3.0.16
      main-event: 1.0.5
      multiformats: 13.4.2
      p-defer: 4.0.1
      p-retry: 6.2.1
      progress-events: 1.1.0
      race-event: 1.6.1
      race-signal: 1.1.3
      uint8arrays: 5.1.1

  luxon@3.7.2: {}

  main-event@1.0.5: {}

  mortice@3.3.1:
    dependencies:
      abort-error: 1.0.2
      it-queue: 1.1.4
      main-event: 1.0.5

  ms@2.1.3: {}

  ms@4.0.0-nightly.202508271359: {}

  msgpackr-extract@3.0.7:
    dependencies:
      node-gyp-build-optional-packages: 5.2.2
    optionalDependencies:
      '@msgpackr-extract/msgpackr-extract-darwin-arm64': 3.0.7
      '@msgpackr-extract/msgpackr-extract-darwin-x64': 3.0.7
      '@msgpackr-extract/msgpackr-extract-linux-arm': 3.0.7
      '@msgpackr-extract/msgpackr-extract-linux-arm64': 3.0.7
      '@msgpackr-extract/msgpackr-extract-linux-x64': 3.0.7
      '@msgpackr-extract/msgpackr-extract-win32-x64': 3.0.7
    optional: true

  msgpackr@2.1.4:
    optionalDependencies:
      msgpackr-extract: 3.0.7

  multiformats@13.4.2: {}

  multiformats@14.0.8: {}

  netmask@2.1.3: {}

  node-abort-controller@3.1.1: {}

  node-addon-api@8.9.2: {}

  node-gyp-build-optional-packages@5.2.2:
    dependencies:
      detect-libc: 2.1.2
    optional: true

  p-defer@4.0.1: {}

  p-event@6.0.1:
    dependencies:
      p-timeout: 6.1.4

  p-queue@8.1.1:
    dependencies:
      eventemitter3: 5.0.4
      p-timeout: 6.1.4

  p-queue@9.3.5:
    dependencies:
      eventemitter3: 5.0.4
      p-timeout: 7.0.2

  p-retry@6.2.1:
    dependencies:
      '@types/retry': 0.12.2
      is-network-error: 1.3.2
      retry: 0.13.1

  p-timeout@6.1.4: {}

  p-timeout@7.0.2: {}

  progress-events@1.1.0: {}

  protons-runtime@5.6.0:
    dependencies:
      uint8-varint: 2.0.5
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  protons-runtime@7.1.2:
    dependencies:
      uint8-varint: 3.0.0
      uint8arraylist: 3.0.2
      uint8arrays: 6.1.1

  race-event@1.6.1:
    dependencies:
      abort-error: 1.0.2

  race-signal@1.1.3: {}

  race-signal@2.0.2: {}

  redis-errors@1.2.0: {}

  retry@0.13.1: {}

  semver@7.8.6: {}

  standard-as-callback@2.1.0: {}

  stream-to-it@1.0.1:
    dependencies:
      it-stream-types: 2.0.4

  supports-color@10.2.2: {}

  tslib@2.9.1: {}

  tweetnacl@1.0.3: {}

  uint8-varint@2.0.5:
    dependencies:
      uint8arraylist: 2.4.9
      uint8arrays: 5.1.1

  uint8-varint@3.0.0:
    dependencies:
      uint8arraylist: 3.0.2
      uint8arrays: 6.1.1

  uint8arraylist@2.4.9:
    dependencies:
      uint8arrays: 5.1.1

  uint8arraylist@3.0.2:
    dependencies:
      uint8arrays: 6.1.1

  uint8arrays@5.1.1:
    dependencies:
      multiformats: 13.4.2

  uint8arrays@6.1.1:
    dependencies:
      multiformats: 14.0.8

  utf8-codec@1.0.0: {}

  weald@1.1.3:
    dependencies:
      ms: 4.0.0-nightly.202508271359
      supports-color: 10.2.2

  wherearewe@2.0.1:
    dependencies:
      is-electron: 2.2.2

  zeromq@6.8.0:
    dependencies:
      cmake-ts: 1.0.2
      node-addon-api: 8.9.2
