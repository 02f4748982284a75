waymark_library(fib_channel HOT SOURCES client.cpp wire.cpp USES proto_core)
waymark_library(fib_channel_server HOT SOURCES server.cpp USES fib_channel fib_rib)
