waymark_library(fib_report SOURCES explain.cpp report.cpp USES fib_rib report)

waymark_program(fibd HOT
  SOURCES channel_listener.cpp main.cpp
  USES coordinator fib_channel_server fib_netlink fib_report)
