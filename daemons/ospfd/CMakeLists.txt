waymark_library(ospf_report SOURCES explain.cpp report.cpp rows.cpp USES proto_ospf report)
waymark_program(ospfd HOT SOURCES main.cpp USES ospf_report protocol_service)
