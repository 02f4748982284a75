waymark_library(fib_netlink HOT
  SOURCES decode.cpp foreign_routes.cpp installer.cpp kernel.cpp nexthop_objects.cpp
          quiet_switch.cpp socket.cpp survey.cpp targets.cpp writer.cpp
  USES fib_rib PkgConfig::mnl)
