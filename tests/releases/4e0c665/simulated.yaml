# Every key of a lab file that only the simulator acts on.
x-ospf: &ospf
  ospf: {interfaces: {lo: {passive: true}, "eth*": {network: point-to-point, bfd: true}}}
routers:
  a: {loopback: 10.255.0.1/32, config: *ospf}
  b: {loopback: [10.255.0.2/32], config: *ospf}
  c: {loopback: 10.255.0.3/32, config: *ospf}
  host: {gateway: 10.0.9.1}
links:
  - {"a:eth0": 10.0.1.1/24, "b:eth0": 10.0.1.2/24, delay: 20ms, jitter: 5ms, loss: 0%}
  - {"b:eth1": 10.0.2.1/24, "c:eth0": 10.0.2.2/24, mtu: 1400}
  - {"a:eth1": 10.0.9.1/24, "host:eth0": 10.0.9.2/24}
events:
  - {at: 0s, cut: "a:eth0"}
  - {at: 1m, restore: "a:eth0"}
  - {at: 2m, silence: "b:eth1"}
  - {at: 3m, restore: "b:eth1"}
  - {at: 4m, impair: "a:eth0", delay: 2ms}
  - {at: 5m, crash: "b:ospfd"}
  - {at: 6m, restart: "b:ospfd"}
  - {at: 7m, fail: c}
  - {at: 8m, restore: c}
  - {at: 9m, configure: a, config: {<<: *ospf, static: {prefix: 10.7.0.0/16, blackhole: true}}}
expect:
  - {from: host, reaches: c, through: b}
  - {from: a, reaches: b, avoids: [c]}
  - {from: c, never-reaches: 192.0.2.1}
