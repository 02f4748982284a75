# r1 runs every daemon beside FRR. The files in run/ are what it stored.
routers:
  r1: {loopback: 10.255.0.1/32, config: router.yaml}
  r2:
    loopback: 10.255.0.2/32
    frr: |
      key chain rip
       key 1
        key-string secret
      interface eth0
       ip rip authentication mode md5 auth-length rfc
       ip rip authentication key-chain rip
       ip ospf authentication message-digest
       ip ospf message-digest-key 1 md5 secret
       ip ospf network point-to-point
       ip ospf hello-interval 1
       ip ospf dead-interval 20
       ip ospf area 0
      interface lo
       ip ospf area 0
      ip route 10.2.0.0/16 blackhole
      router rip
       version 2
       network 10.0.0.0/8
      router ospf
       ospf router-id 10.255.0.2
       capability opaque
       graceful-restart helper enable
       redistribute static
      router bgp 65002
       bgp router-id 10.255.0.2
       no bgp ebgp-requires-policy
       bgp graceful-restart
       neighbor 10.0.1.1 remote-as 65001
       neighbor 10.0.1.1 bfd
       address-family ipv4 unicast
        redistribute connected
        redistribute static
links:
  - {"r1:eth0": 10.0.1.1/24, "r2:eth0": 10.0.1.2/24}
