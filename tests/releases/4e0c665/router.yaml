metrics: {listen: "127.0.0.1:9342"}
static:
  - {prefix: 10.1.0.0/16, blackhole: true}
  - {prefix: 10.8.0.0/16, via: 10.0.1.2}
bfd: {interval: 300ms, multiplier: 10}
rip:
  interfaces:
    lo: {passive: true}
    eth0: {auth: {type: md5, key-id: 1, key-file: key}}
ospf:
  redistribute: {static: }
  interfaces:
    lo: {passive: true}
    eth0: {network: point-to-point, hello: 1s, dead: 20s, auth: {type: md5, key-id: 1, key-file: key}}
bgp:
  as: 65001
  networks: [10.1.0.0/16]
  neighbors:
    10.0.1.2: {as: 65002, import: not-connected, export: all, bfd: true}
policies:
  not-connected:
    - {match: {prefix: 10.0.1.0/24}, action: reject}
    - {action: accept}
