waymark_library(bgp_report SOURCES report.cpp route_rows.cpp USES proto_bgp report)

waymark_program(bgpd HOT
  SOURCES main.cpp tcp_options.cpp tcp_transport.cpp
  USES bgp_report protocol_service)
